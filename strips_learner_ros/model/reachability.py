"""Finds the facts that no chain of operators can bring about.

It explores a *relaxation* of the problem, as a planner's heuristic does (Bonet and Geffner 2001): a
fluent never loses a value that it can have, so one that can be changed has both. What is out of
reach there is out of reach for any plan. The converse does not hold, since two facts that can each
be reached may exclude each other.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from .evaluation import Evaluator, FactIndex
from .fluents import Atom
from .operators import Domain, Literal, Problem
from .vocabulary import Term

_MOST_STEPS = 50_000  # ground operators that are applied; it takes about a second


class RelaxedState(Evaluator):
    """The values that each fluent can have. One that can have both counts as unknown.

    At first, that is the problem's initial state. Ask leniently whether a formula can hold.
    """

    def __init__(self, domain: Domain, problem: Problem) -> None:
        self._domain, self._problem = domain, problem
        self._can_hold, self._must_hold = {*problem.initial}, {*problem.initial}
        self._index = FactIndex(sorted(problem.initial))
        self._objects: dict[tuple[str, ...], dict[str, None]] = {}  # ordered sets, by types
        self._derived: Collection[str] = ()

    @property
    def index(self) -> FactIndex:
        """The fluents that can be true."""
        return self._index

    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Returns the fluent's only value, or None if it can have both."""
        if atom[0] in self._derived:
            return None
        return atom in self._must_hold or (None if atom in self._can_hold else False)

    def is_closed(self, predicate: str) -> bool:
        """Tells whether the `index` has all of the predicate's fluents that can be true."""
        return predicate not in self._derived

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the problem's objects of the variable's type."""
        if variable.types not in self._objects:
            fits = self._domain.vocabulary.fits
            own = (each.name for each in self._problem.objects if fits(each, variable))
            self._objects[variable.types] = dict.fromkeys(own)
        return self._objects[variable.types]

    def find_unreachable(self, goal: Sequence[Literal]) -> list[Literal]:
        """Applies operators until the goal can hold, and returns the literals that never can.

        It returns none if the problem is too large to tell. Derived predicates are not followed
        through their rules, and can have any value.
        """
        self._derived, steps = {*self._domain.vocabulary.derived}, 0
        while missing := [each for each in goal if not self.holds([each], {}, lenient=True)]:
            added, deleted = set[Atom](), set[Atom]()
            for adds, deletes in self._list_changes():
                added.update(adds)
                deleted.update(deletes)
                if (steps := steps + 1) > _MOST_STEPS:
                    return []
            if added <= self._can_hold and deleted.isdisjoint(self._must_hold):
                return missing
            self._index.update(dict.fromkeys(sorted(added - self._can_hold), True))
            self._can_hold |= added
            self._must_hold -= deleted
        return []

    def _list_changes(self) -> Iterator[tuple[list[Atom], list[Atom]]]:
        """Yields what each ground operator that can apply may add, and may delete."""
        for operator in self._domain.distinct_operators:
            effects = [each for _, own in operator.outcomes for each in own]
            parameters, needs = operator.signature.parameters, operator.preconditions
            for binding in self.solve(parameters, needs, {}, lenient=True):
                changes: tuple[list[Atom], list[Atom]] = [], []
                for each in effects:
                    changes[not each.positive].extend(self.instantiate(each, binding, True))
                yield changes
