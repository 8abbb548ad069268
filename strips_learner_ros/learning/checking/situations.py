"""The states that the smoother believes in, one after the other, for formulas to be tried in."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ...model.fluents import EQUALS, Atom, ground
from ...model.operators import Literal
from ...model.skills import AND, FORALL, NOT, OR, THEN, WHEN, Compound, Formula, Skill
from ...model.steps import Floats, GroundAction
from ...model.vocabulary import Term
from ..inference.certainty import SURELY
from ..inference.smoother import Smoother

Binding = Mapping[str, str]
Changes = dict[Atom, bool]
Weight = TypeVar("Weight", float, Floats)

_MOST_BINDINGS = 200  # of one skill at one attempt


class BelievedState:
    """The state before one frame of a block. A fact holds if it is likelier than not."""

    def __init__(self, smoother: Smoother, block: int, fluents: slice) -> None:
        self._smoother, table = smoother, smoother.table
        self._atoms = [table.atoms[number] for number in table.atom_numbers[fluents].tolist()]
        self._fluents = dict(zip(self._atoms, range(fluents.start, fluents.stop), strict=True))
        self._closed = dict(zip(table.predicates, table.grid.closed[block].tolist(), strict=True))
        present = smoother.types.present
        self._present = present[slice(*np.searchsorted(present[:, 0], [block, block + 1])), 1]
        self._typed: dict[tuple[str, ...], dict[str, None]] = {}
        self._facts: set[Atom] = set()
        self._index: defaultdict[tuple[object, ...], dict[Atom, None]] = defaultdict(dict)
        self.frame = 0

    @property
    def action(self) -> GroundAction:
        """The attempt that led to the frame."""
        action = self._smoother.table.frames[self.frame].action
        assert action
        return action

    def changes(self, places: Iterable[int]) -> Changes:
        """If the block's fluents at these places flip."""
        return {self._atoms[place]: self._atoms[place] not in self._facts for place in places}

    def apply(self, changes: Changes) -> None:
        for atom, value in changes.items():
            (self._facts.add if value else self._facts.remove)(atom)
            for key in _index_keys(atom):
                if value:
                    self._index[key][atom] = None
                else:
                    del self._index[key][atom]

    def chance(self, atom: Atom, after: bool = False) -> float:
        """That it is true before the frame, or in it."""
        smoother, fluent = self._smoother, self._fluents.get(atom)
        if fluent is None:
            reading = smoother.table.frames[self.frame].reading
            return 0.0 if self._closed.get(atom[0], reading and reading.closed_world) else 0.5
        cell = smoother.table.grid.rows.item(self.frame) + fluent - (not after) * len(self._atoms)
        return _chance(smoother.beliefs.past.item(cell), smoother.beliefs.future.item(cell))

    def shown(self, atom: Atom, after: bool = False) -> float:
        """As `chance`, but one half where that is only what is usual for such fluents."""
        chance, fluent, rates = (
            self.chance(atom, after),
            self._fluents.get(atom),
            self._smoother.rates,
        )
        if fluent is None:
            return chance
        usual = float(rates.first.flat[self._smoother.table.classes[fluent]])
        doubt, usual_doubt = (chance, usual) if chance < 0.5 else (1 - chance, 1 - usual)
        return chance if doubt < usual_doubt * (1 - SURELY) or usual_doubt > 0.5 else 0.5

    def truth(self, formula: Formula, binding: Binding, doubting: bool = False) -> float:
        """1 or 0; if `doubting`, the chance of its weakest link."""
        if isinstance(formula, Literal):
            atom = ground(formula.atom, binding)
            if atom[0] == EQUALS:
                return (atom[1] == atom[2]) == formula.positive
            true = self.shown(atom) if doubting else atom in self._facts
            return true if formula.positive else 1 - true
        if formula.kind == NOT:
            return 1 - self.truth(formula.parts[0], binding, doubting)
        every = formula.kind in (AND, FORALL)
        result = float(every)
        for own in (
            [binding] if formula.kind in (AND, OR) else self._all(formula.variables, binding)
        ):
            for part in formula.parts:
                result = (min if every else max)(result, self.truth(part, own, doubting))
                if result == (not every):
                    return result
        return result

    def effects(self, formula: Formula, binding: Binding) -> Changes:
        """Each fluent that it names, with its new value. An add wins over a delete."""
        if isinstance(formula, Literal):
            return {ground(formula.atom, binding): formula.positive}
        if formula.kind == WHEN:
            condition, effect = formula.parts
            return self.effects(effect, binding) if self.truth(condition, binding) else {}
        found: Changes = {}
        for own in self._all(formula.variables, binding):
            for part in formula.parts:
                for atom, value in self.effects(part, own).items():
                    found[atom] = value or (formula.kind != THEN and found.get(atom, False))
        return found

    def holds(self, atom: Atom) -> bool:
        return atom in self._facts

    def bindings(self, skill: Skill, arguments: Sequence[str]) -> list[Binding]:
        """With all the objects that its positive preconditions allow for the further parameters."""
        parameters = skill.signature.parameters
        told = {term.name: name for term, name in zip(parameters, arguments, strict=False)}
        command = self._smoother.types.vocabulary.actions[skill.command].parameters
        for term, wide, name in zip(parameters, command, arguments, strict=False):
            if term.types != wide.types and name not in self._objects(term.types):
                return []
        if len(told) == len(parameters):
            return [told]
        found = self._joined(skill.precondition, {term.name: term for term in parameters}, told)
        return [*itertools.islice(found, _MOST_BINDINGS)]

    def _joined(
        self, needs: Compound, terms: Mapping[str, Term], binding: Binding
    ) -> Iterator[Binding]:
        for part in needs.parts:
            if isinstance(part, Literal) and part.positive and part.atom[0] != EQUALS:
                name, *slots = ground(part.atom, binding)
                if any(each in terms for each in slots):
                    break
        else:
            yield from self._all([t for name, t in terms.items() if name not in binding], binding)
            return
        keys = [(name,), *((name, *each) for each in enumerate(slots) if each[1] not in terms)]
        for fact in min((self._index[key] for key in keys), key=len):
            new = {slot: own for slot, own in zip(slots, fact[1:], strict=True) if slot in terms}
            fitting = all(own in self._objects(terms[slot].types) for slot, own in new.items())
            if fitting and ground((name, *slots), new) == fact:
                yield from self._joined(needs, terms, {**binding, **new})

    def _all(self, variables: Sequence[Term], binding: Binding) -> Iterator[Binding]:
        if not variables:
            yield binding
            return
        for objects in itertools.product(*(self._objects(each.types) for each in variables)):
            yield {**binding, **{v.name: name for v, name in zip(variables, objects, strict=True)}}

    def _objects(self, types: tuple[str, ...]) -> dict[str, None]:
        if types not in self._typed:
            own = self._present[self._smoother.types.may_be(types)[self._present]]
            self._typed[types] = dict.fromkeys(self._smoother.table.names[n] for n in own.tolist())
        return self._typed[types]


def walk(smoother: Smoother) -> Iterator[tuple[BelievedState, Changes]]:
    """For each frame, the state before it and what surely changes in it."""
    table, (past, future) = smoother.table, smoother.beliefs
    for block, (frames, fluents, _) in enumerate(table.iter_blocks(past)):
        situation, width = BelievedState(smoother, block, fluents), fluents.stop - fluents.start
        first = int(table.grid.rows[frames.start]) + fluents.start - width
        cells = slice(first, first + (frames.stop - frames.start + 1) * width)
        true = (past[cells] + future[cells] > 1).reshape(frames.stop - frames.start + 1, width)
        situation.apply(situation.changes(np.flatnonzero(true[0]).tolist()))
        flips = np.flatnonzero(true[1:] != true[:-1])
        before, after = (
            _chance(past[each].astype(float), future[each].astype(float))
            for each in (first + flips, first + flips + width)
        )
        is_sure = ((abs(before - 0.5) > SURELY - 0.5) & (abs(after - 0.5) > SURELY - 0.5)).tolist()
        rows, places = np.divmod(flips, max(width, 1))
        bounds, flipped = np.searchsorted(rows, range(len(true))).tolist(), places.tolist()
        for situation.frame, (start, stop) in enumerate(itertools.pairwise(bounds), frames.start):
            changes = situation.changes(flipped[start:stop])
            yield situation, dict(itertools.compress(changes.items(), is_sure[start:stop]))
            situation.apply(changes)


@lru_cache(maxsize=4096)
def _index_keys(atom: Atom) -> tuple[tuple[object, ...], ...]:
    """Its predicate, alone and with each of its objects in its place."""
    return (atom[0],), *((atom[0], *each) for each in enumerate(atom[1:]))


def _chance(past: Weight, future: Weight) -> Weight:
    return past * future / (past * future + (1 - past) * (1 - future))
