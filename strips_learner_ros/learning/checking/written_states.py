"""Extends the believed states by what only a written domain can speak of.

That is its derived predicates, predicates that no state shows, numbers, and the robot's own report
of an attempt.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ...model.arithmetic import Numbers
from ...model.evaluation import Changes, FactIndex
from ...model.events import Outcome
from ...model.fluents import EQUALS, Atom
from ...model.formulas import FALSEHOOD, stratify
from ...model.operators import Literal
from ...model.steps import UNKNOWN
from ...model.vocabulary import Term
from ..inference.smoother import Smoother
from .believed_states import REPORTED, BelievedState

_CHANCE_OF_SUCCESS = {Outcome.UNKNOWN: 0.5, Outcome.SUCCEEDED: 1.0, Outcome.FAILED: 0.0}


def select_computable(axioms: Sequence[Literal], shown: Collection[str]) -> list[Literal]:
    """Returns the axioms that rest on nothing but the `shown` predicates and each other."""
    known = {EQUALS, *FALSEHOOD, *shown, *(each.atom[0] for each in axioms)}
    unknown = {each.atom[0] for each in axioms if not each.predicates <= known}
    if unknown:
        return select_computable([each for each in axioms if each.atom[0] not in unknown], shown)
    return [*axioms]


class WrittenState(BelievedState):
    """A believed state in which the `axioms` give the derived fluents, whatever is read of them."""

    def __init__(
        self, smoother: Smoother, block: int, fluents: slice, axioms: Sequence[Literal]
    ) -> None:
        super().__init__(smoother, block, fluents)
        self.derived = {*self.derived, *(each.atom[0] for each in axioms)}
        self._axioms = select_computable(axioms, smoother.table.predicates)
        self._strata = stratify(self._axioms)
        self._computed = {each.atom[0] for each in self._axioms}
        self._known = {*smoother.table.predicates, *self._computed, EQUALS, *FALSEHOOD, *REPORTED}
        self._closure: tuple[set[Atom], FactIndex] | None = None  # all facts, until they change
        self._deriving: set[Atom] = set()  # the atoms whose certainty is being worked out
        self._certain: dict[tuple[str, ...], dict[str, None]] = {}  # ordered sets, by types

    @property
    def numbers(self) -> Numbers:
        """The numbers that the reading before the frame gives."""
        return self.get_numbers(self.frame - 1)

    def get_numbers(self, frame: int) -> Numbers:
        """Returns the numbers that a frame's reading gives."""
        reading = self._smoother.table.frames[frame].reading
        return (reading and reading.numbers) or {}

    def get_reading(self, atom: Atom) -> bool | None:
        """Returns what the reading before the frame says of one of the block's fluents."""
        grid = self._smoother.table.grid
        reading = grid.readings.item(grid.rows.item(self.frame - 1) + self._fluents[atom])
        return None if reading == UNKNOWN else bool(reading)

    @property
    def index(self) -> FactIndex:
        """The fluents that are believed to be true, and those derived from them."""
        return self._derive()[1] if self._axioms else super().index

    def is_shown(self, predicate: str) -> bool:
        """Tells whether the states list the predicate, or it can be computed from them."""
        return predicate in self._known

    def is_closed(self, predicate: str) -> bool:
        """Tells whether the predicate's atoms outside the index are false."""
        return self.is_shown(predicate)

    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Returns the fluent's likelier value, or None if no state shows its predicate."""
        if atom[0] in self._computed:
            return atom in self._derive()[0]
        return super().evaluate_fluent(atom) if atom[0] in self._known else None

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the objects that surely have the variable's type, or else those that may.

        An object is not held to a rule for a subtype that only others are shown to have.
        """
        if (kinds := variable.types) not in self._certain:
            types, numbers = self._smoother.types, self._smoother.table.objects
            is_certain = np.any([*map(types.find_certain, kinds)], axis=0)
            possible = self.list_possible_objects(variable)
            own = (name for name in possible if is_certain[numbers[name]] or not is_certain.any())
            self._certain[kinds] = dict.fromkeys(own)
        return self._certain[kinds]

    def apply(self, changes: Changes) -> None:
        """Gives these fluents their new values, and lets the derived ones follow."""
        super().apply(changes)
        if changes:
            self._closure = None

    def is_unlisted_false(self, predicate: str) -> bool:
        """Tells whether the fluents that the block never lists are false, of a listed predicate."""
        return self._closed.get(predicate, False) and predicate not in self._computed

    def get_chance(self, atom: Atom, after: bool = False) -> float:
        """Returns the chance by the readings, or for `REPORTED` by the attempt's outcome."""
        if atom == REPORTED:
            return after * _CHANCE_OF_SUCCESS[Outcome(self.action.outcome)]
        return super().get_chance(atom, after)

    def get_shown_chance(self, atom: Atom, after: bool = False) -> float:
        """Returns, for a derived fluent, 1 or 0 if clear facts settle it, and else one half."""
        if atom[0] not in self._computed or after:
            return super().get_shown_chance(atom, after)
        value = bool(self.evaluate_fluent(atom))
        if atom not in self._deriving:  # a recursive rule may come back to this atom
            self._deriving.add(atom)
            is_clear = value == self._is_derivable(atom, lenient=not value)
            self._deriving.remove(atom)
            return float(value) if is_clear else 0.5
        return float(value)

    def _is_derivable(self, atom: Atom, lenient: bool) -> bool:
        """Tells whether some axiom gives the atom, in the state with doubtful fluents unknown."""
        for axiom in (each for each in self._axioms if each.atom[0] == atom[0]):
            binding = dict(zip(axiom.atom[1:], atom[1:], strict=True))
            further = [each for each in axiom.variables if each.name not in binding]
            if self.clear.has_solution(further, axiom.when, binding, lenient):
                return True
        return False

    def _derive(self) -> tuple[set[Atom], FactIndex]:
        """Returns the believed facts with all that the axioms derive, as a set and as an index."""
        if self._closure is None:
            facts = {atom for atom in self._facts if atom[0] not in self._computed}
            self._closure = facts, (index := FactIndex(sorted(facts)))
            for axioms in self._strata:
                while new := sorted(self.ground_effects(axioms, {}).keys() - facts):
                    facts.update(new)
                    index.update(dict.fromkeys(new, True))
        return self._closure
