"""Turns the smoother's beliefs into one state for each frame, in which formulas can be evaluated.

A block is a run of frames with the same fluents. The smoother gives, for each fluent and frame, the
chance that it is true by the past and by the future. Together they are the posterior chance.

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...model.arithmetic import Numbers
from ...model.evaluation import Changes, Evaluator, FactIndex
from ...model.fluents import NUMERIC, Atom
from ...model.steps import Floats, GroundAction, Place
from ...model.vocabulary import Signature, Term
from ..inference.certainty import SURELY
from ..inference.smoother import Smoother

Chance = TypeVar("Chance", float, Floats)

REPORTED: Atom = ("(reported success)",)
"""A fluent that turns true if the robot says that an attempt worked. See `replay.py`."""


class BelievedState(Evaluator):
    """The state before one `frame` of a block. A fluent is true if that is likelier than not."""

    def __init__(self, smoother: Smoother, block: int, fluents: slice) -> None:
        self._smoother, table = smoother, smoother.table
        self.atoms = [table.atoms[number] for number in table.atom_numbers[fluents].tolist()]
        self._fluents = dict(zip(self.atoms, range(fluents.start, fluents.stop), strict=True))
        self._closed = dict(zip(table.predicates, table.grid.closed[block].tolist(), strict=True))
        present = smoother.types.block_objects
        self._present = present[slice(*np.searchsorted(present[:, 0], [block, block + 1])), 1]
        self._objects: dict[tuple[str, ...], dict[str, None]] = {}  # ordered sets, by types
        self._facts: set[Atom] = set()
        self._index = FactIndex()
        self.derived = {*smoother.types.vocabulary.derived}  # predicates that need no effect
        self.frame = 0

    @property
    def action(self) -> GroundAction:
        """The attempt that led to the frame."""
        action = self._smoother.table.frames[self.frame].action
        assert action
        return action

    @property
    def place(self) -> Place:
        """Where that attempt is in the log."""
        return self._smoother.table.frames[self.frame].place

    @property
    def command(self) -> Signature:
        """The attempt's command, as the learner's vocabulary has it."""
        return self._smoother.types.vocabulary.actions[self.action.name]

    @property
    def index(self) -> FactIndex:
        """The fluents that are believed to be true."""
        return self._index

    @cached_property
    def clear(self) -> ClearState:
        """This state, with the doubtful fluents unknown."""
        return ClearState(self)

    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Tells whether the fluent is likelier true than false."""
        return atom in self._facts

    def is_shown(self, predicate: str) -> bool:
        """Tells whether the predicate's atoms always have a value. A comparison may have none."""
        return predicate != NUMERIC

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the objects that a quantifier ranges over."""
        return self.list_possible_objects(variable)

    def list_possible_objects(self, variable: Term) -> Collection[str]:
        """Returns the block's objects that may have the variable's type."""
        if (types := variable.types) not in self._objects:
            own = self._present[self._smoother.types.find_possible(types)[self._present]]
            names = self._smoother.table.names
            self._objects[types] = dict.fromkeys(names[number] for number in own.tolist())
        return self._objects[types]

    def has_type(self, name: str, variable: Term) -> bool:
        """Tells whether the object may have the type, as one does that the block never mentions."""
        is_mentioned = name in self.list_possible_objects(Term(name))
        return name in self.list_objects(variable) or not is_mentioned

    def list_flips(self, places: Iterable[int]) -> Changes:
        """Returns the opposite value for each of the block's fluents at these places."""
        return {self.atoms[place]: self.atoms[place] not in self._facts for place in places}

    def apply(self, changes: Changes) -> None:
        """Gives these fluents their new values, each of which differs from the old one."""
        if changes:
            self._facts.symmetric_difference_update(changes)
            self._index.update(changes)

    def is_unlisted_false(self, predicate: str) -> bool:
        """Tells whether the predicate's fluents that the block never lists are false."""
        reading = self._smoother.table.frames[self.frame].reading
        return bool(self._closed.get(predicate, reading and reading.closed_world))

    def get_chance(self, atom: Atom, after: bool = False) -> float:
        """Returns the chance that the fluent is true before the frame, or `after` its action."""
        smoother, fluent = self._smoother, self._fluents.get(atom)
        if fluent is None:
            return 0.0 if self.is_unlisted_false(atom[0]) else 0.5
        cell = smoother.table.grid.rows.item(self.frame) + fluent - (not after) * len(self.atoms)
        return _compute_posterior(
            smoother.beliefs.past.item(cell), smoother.beliefs.future.item(cell)
        )

    def get_shown_chance(self, atom: Atom, after: bool = False) -> float:
        """Returns the chance as `get_chance` does, or one half if no readings show it.

        That is so where the chance rests only on what is usual for such fluents.
        """
        chance, fluent = self.get_chance(atom, after), self._fluents.get(atom)
        if fluent is None:
            return chance
        usual = float(self._smoother.rates.first.flat[self._smoother.table.classes[fluent]])
        doubt, usual_doubt = (chance, usual) if chance < 0.5 else (1 - chance, 1 - usual)
        return chance if doubt < usual_doubt * (1 - SURELY) or usual_doubt > 0.5 else 0.5


class ClearState(Evaluator):
    """A believed state in which a fluent is unknown, unless the readings show it beyond doubt."""

    def __init__(self, believed: BelievedState) -> None:
        self._believed = believed

    @cached_property
    def index(self) -> FactIndex:
        """All of the block's fluents, since any of them may be true."""
        return FactIndex(self._believed.atoms)

    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Returns the fluent's value, or None if the readings leave it in doubt."""
        chance = self._believed.get_shown_chance(atom)
        return chance > 0.5 if is_beyond_doubt(chance) else None

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the same objects as the believed state."""
        return self._believed.list_objects(variable)

    def has_type(self, name: str, variable: Term) -> bool:
        """Gives the same answer as the believed state."""
        return self._believed.has_type(name, variable)

    @property
    def numbers(self) -> Numbers:
        """The same numbers as the believed state's."""
        return self._believed.numbers

    def is_closed(self, predicate: str) -> bool:
        """Tells whether the predicate's fluents that the block never lists are false."""
        return self._believed.is_unlisted_false(predicate)


StateMaker = Callable[[Smoother, int, slice], BelievedState]
"""Takes the smoother, a block and its fluents, and returns the state for that block."""


def is_beyond_doubt(chance: float) -> bool:
    """Tells whether a fluent with this chance is surely true or surely false."""
    return abs(chance - 0.5) > SURELY - 0.5


def walk_states(
    smoother: Smoother, make_state: StateMaker = BelievedState
) -> Iterator[tuple[BelievedState, Changes]]:
    """Yields, for each frame, the state before it and the changes in it that are beyond doubt.

    A block has one state, which is changed in place after each frame.
    """
    table, (past, future) = smoother.table, smoother.beliefs
    for block, (frames, fluents, _) in enumerate(table.iter_blocks(past)):
        state, width = make_state(smoother, block, fluents), fluents.stop - fluents.start
        first = int(table.grid.rows[frames.start]) + fluents.start - width
        cells = slice(first, first + (frames.stop - frames.start + 1) * width)
        true = (past[cells] + future[cells] > 1).reshape(frames.stop - frames.start + 1, width)
        state.apply(state.list_flips(np.flatnonzero(true[0]).tolist()))
        flips = np.flatnonzero(true[1:] != true[:-1])
        before, after = (
            _compute_posterior(past[each].astype(float), future[each].astype(float))
            for each in (first + flips, first + flips + width)
        )
        is_sure = ((abs(before - 0.5) > SURELY - 0.5) & (abs(after - 0.5) > SURELY - 0.5)).tolist()
        rows, places = np.divmod(flips, max(width, 1))
        bounds, flipped = np.searchsorted(rows, range(len(true))).tolist(), places.tolist()
        for frame, (start, stop) in enumerate(itertools.pairwise(bounds), frames.start):
            state.frame = frame
            if start == stop:
                yield state, {}
                continue
            changes = state.list_flips(flipped[start:stop])
            yield state, dict(itertools.compress(changes.items(), is_sure[start:stop]))
            state.apply(changes)


def _compute_posterior(past: Chance, future: Chance) -> Chance:
    """Returns the posterior chance, from the two independent chances by past and future."""
    return past * future / (past * future + (1 - past) * (1 - future))
