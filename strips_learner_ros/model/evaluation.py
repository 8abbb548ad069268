"""Evaluates formulas in a state, and finds the objects that satisfy them.

`check`, simulation and prediction each say what a state is by a subclass of `Evaluator`.

An atom is true, false or unknown, and formulas follow Kleene's logic. That takes two passes with
two values each. The strict pass asks whether a formula surely holds, and fails at an unknown atom.
The lenient pass asks whether it possibly holds. Under a negation, the two change places.

A quantified literal holds if no objects violate it. Those are sought as a database answers a
conjunctive query, by a backtracking join. It tests each condition as soon as its variables are
bound, chooses for itself which one to look up next, and remembers dead ends. So the order in which
conditions were written never changes the answer, and hardly the time.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from .arithmetic import Numbers
from .fluents import EQUALS, NUMERIC, Atom, ground
from .formulas import BUILT_IN, evaluate_built_in, list_disjuncts, list_violation
from .operators import Binding, Literal
from .vocabulary import Term

Changes = dict[Atom, bool]
"""The new value of each of some fluents."""

Unbound = Mapping[str, Term]  # the variables that have no object yet, by name

# The join asks these again for each object, and building literals is slow.
_list_violation = lru_cache(maxsize=1024)(list_violation)
_list_disjuncts = lru_cache(maxsize=1024)(list_disjuncts)


class FactIndex:
    """Ground atoms in the order of their arrival, to be found by predicate and by argument."""

    def __init__(self, facts: Iterable[Atom] = ()) -> None:
        self._by_predicate: defaultdict[str, dict[Atom, None]] = defaultdict(dict)
        # By predicate, then by place and object. A predicate is entered at its first look-up.
        self._by_argument: dict[str, defaultdict[tuple[int, str], dict[Atom, None]]] = {}
        for fact in facts:
            self._by_predicate[fact[0]][fact] = None

    def update(self, changes: Changes) -> None:
        """Adds the atoms that become true, and removes those that become false."""
        for fact, value in changes.items():
            groups = [self._by_predicate[fact[0]]]
            if (table := self._by_argument.get(fact[0])) is not None:
                groups += [table[key] for key in enumerate(fact[1:], 1)]
            for group in groups:
                if value:
                    group[fact] = None
                else:
                    del group[fact]

    def look_up(self, pattern: Atom, unbound: Collection[str] = ()) -> Collection[Atom]:
        """Returns the atoms that may match the pattern, whose `unbound` terms match any object.

        They have its predicate, and the rarest of its objects in the same place. `Evaluator.match`
        tests the other places.
        """
        facts = self._by_predicate[pattern[0]]
        keys = [key for key in enumerate(pattern) if key[0] and key[1] not in unbound]
        if not keys:
            return facts
        if (table := self._by_argument.get(pattern[0])) is None:
            table = self._by_argument[pattern[0]] = defaultdict(dict)
            for fact in facts:
                for key in enumerate(fact[1:], 1):
                    table[key][fact] = None
        return min([table[key] for key in keys], key=len)


class Evaluator(ABC):
    """Evaluates formulas in one state.

    A formula is a sequence of literals that must all hold. Where a method is `lenient`, it takes a
    formula of unknown value to hold.
    """

    @property
    @abstractmethod
    def index(self) -> FactIndex:
        """Atoms among which are all the true ones."""

    @abstractmethod
    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Returns the value of a ground atom of the vocabulary, or None if it is unknown."""

    @abstractmethod
    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the objects that a variable of this type ranges over."""

    def has_type(self, name: str, variable: Term) -> bool:
        """Tells whether the variable may stand for an object that a fact or an equality names."""
        return name in self.list_objects(variable)

    def is_closed(self, predicate: str) -> bool:
        """Tells whether the predicate's atoms outside the `index` are false, and not unknown."""
        return True

    @property
    def numbers(self) -> Numbers:
        """The values of the functions that the state gives."""
        return {}

    def holds(self, formula: Iterable[Literal], binding: Binding, lenient: bool = False) -> bool:
        """Tells whether the formula is true, once the binding has replaced its parameters."""
        compound = []  # tested last, since they cost more
        for literal in formula:
            if literal.variables or literal.when:
                compound.append(literal)
                continue
            atom = ground(literal.atom, binding)
            if atom[0] in BUILT_IN:
                value = evaluate_built_in(atom, self.numbers)
            else:
                value = self.evaluate_fluent(atom)
            if not (lenient if value is None else value == literal.positive):
                return False
        return not (compound and any(self.is_violated(e, binding, not lenient) for e in compound))

    def is_violated(self, literal: Literal, binding: Binding, lenient: bool) -> bool:
        """Tells whether some objects meet the literal's conditions, yet not its atom."""
        variables, violation = literal.variables, _list_violation(literal)
        # If one variable has no object that meets the conditions on it alone, the join might learn
        # so only after it has tried all tuples for the others.
        names = {each.name for each in variables}
        for variable in variables if len(variables) > 2 else ():
            own = [each for each in violation if names & each.free_terms == {variable.name}]
            if not self.has_solution([variable], own, binding, lenient):
                return False
        return self.has_solution(variables, violation, binding, lenient)

    def has_solution(
        self, variables: Sequence[Term], formula: Sequence[Literal], binding: Binding, lenient: bool
    ) -> bool:
        """Tells whether some objects for the variables make the formula true."""
        return next(self.solve(variables, formula, binding, lenient), None) is not None

    def solve(
        self,
        variables: Sequence[Term],
        formula: Sequence[Literal],
        binding: Binding,
        lenient: bool = False,
    ) -> Iterator[Binding]:
        """Yields each extension of the binding to the variables that makes the formula true."""
        unbound = {each.name: each for each in variables}
        outer = {name: value for name, value in binding.items() if name not in unbound}
        seen = set()  # two branches of a disjunction may have a solution in common
        for solution in self._search(unbound, formula, outer, lenient, set()):
            if (objects := tuple([solution[name] for name in unbound])) not in seen:
                seen.add(objects)
                yield solution

    def match(
        self, pattern: Atom, facts: Iterable[Atom], unbound: Unbound, binding: Binding
    ) -> Iterator[Binding]:
        """Yields the binding, extended so that the pattern becomes each of the facts in turn.

        The pattern has no other variables than unbound ones.
        """
        places = [(name, place) for place, name in enumerate(pattern) if name in unbound]
        for fact in facts:
            found = {name: fact[place] for name, place in places}
            if ground(pattern, found) == fact and all(
                self.has_type(value, unbound[name]) for name, value in found.items()
            ):
                yield {**binding, **found}

    def instantiate(
        self, literal: Literal, binding: Binding, lenient: bool = False, added: Iterable[Atom] = ()
    ) -> list[Atom]:
        """Returns the ground atoms that the literal speaks of in this state.

        A negative literal that no positive condition narrows would speak of all tuples of objects.
        It gives only the atoms that may be true: those in the index, and the `added` ones.
        """
        if literal.is_simple:
            return [ground(literal.atom, binding)]
        unbound = {each.name: each for each in literal.variables}
        outer = {name: value for name, value in binding.items() if name not in unbound}
        starts: Iterable[Binding] = [outer]
        if unbound and not any(each.positive for each in (literal, *literal.when)):
            pattern = ground(literal.atom, outer)
            facts = [*self.index.look_up(pattern, unbound)]
            facts += [each for each in added if each[0] == pattern[0]]
            starts = self.match(pattern, facts, unbound, outer)
        return [
            ground(literal.atom, solution)
            for start in starts
            for solution in self.solve(
                [each for each in literal.variables if each.name not in start],
                literal.when,
                start,
                lenient,
            )
        ]

    def ground_effects(self, effects: Iterable[Literal], binding: Binding) -> Changes:
        """Returns the new value of each fluent that the effects surely set.

        An add wins over a delete, and the end of a durative action over its start.
        """
        changes: Changes = {}
        for effect in sorted(effects, key=lambda each: (not each.at_start, each.positive)):
            for atom in self.instantiate(effect, binding, added=changes):
                changes[atom] = effect.positive
        return changes

    def _search(
        self,
        unbound: Unbound,
        formula: Sequence[Literal],
        binding: Binding,
        lenient: bool,
        dead_ends: set[object],
    ) -> Iterator[Binding]:
        """Yields the solutions of `solve`, some perhaps twice.

        `dead_ends` collects the subproblems that have none, so that other objects for unrelated
        variables skip them.
        """
        ready: list[Literal] = []
        pending: list[Literal] = []
        for literal in formula:
            (ready if literal.free_terms.isdisjoint(unbound) else pending).append(literal)
        if not self.holds(ready, binding, lenient):
            return
        if not unbound:
            yield binding
            return
        known = [binding.get(term) for literal in pending for term in literal.free_terms]
        problem = (*unbound, *pending, *known)
        if dead_ends and problem in dead_ends:
            return
        is_dead_end = True
        for wider, rest in self._branch(unbound, pending, binding, lenient):
            left = {name: each for name, each in unbound.items() if name not in wider}
            for solution in self._search(left, rest, wider, lenient, dead_ends):
                is_dead_end = False
                yield solution
        if is_dead_end:
            dead_ends.add(problem)

    def _branch(
        self, unbound: Unbound, pending: Sequence[Literal], binding: Binding, lenient: bool
    ) -> Iterable[tuple[Binding, Sequence[Literal]]]:
        """Takes the join's next step. Returns each alternative's binding and what it must meet.

        The best step is an equality, then the look-up of the atom with the most bound variables
        and the fewest facts, then a disjunction of such steps. Failing those, it tries all objects.
        """

        def is_source(literal: Literal) -> bool:
            """Tells whether the literal can list objects for some unbound variable."""
            if not (literal.positive and literal.is_simple) or literal.atom[0] == NUMERIC:
                return False
            count = sum([term in unbound for term in literal.atom])
            if literal.atom[0] == EQUALS:
                return count == 1
            return count > 0 and (not lenient or self.is_closed(literal.atom[0]))

        def rank(atom: Atom) -> tuple[bool, int, int]:
            """Returns a sort key that is lowest for the atom that is best looked up next."""
            bound = sum([term in binding for term in atom])
            return atom[0] != EQUALS, -bound, len(self.index.look_up(atom[:1]))

        if sources := [each.atom for each in pending if is_source(each)]:
            pattern = ground(min(sources, key=rank) if sources[1:] else sources[0], binding)
            facts: Iterable[Atom]
            if pattern[0] == EQUALS:
                facts = [(EQUALS, name, name) for name in pattern[1:] if name not in unbound]
            else:
                facts = self.index.look_up(pattern, unbound)
            return ((wider, pending) for wider in self.match(pattern, facts, unbound, binding))
        for literal in (each for each in pending if each.when and not each.variables):
            disjuncts = _list_disjuncts(literal)
            if all(any(map(is_source, each)) for each in disjuncts):
                others = [each for each in pending if each is not literal]
                return ((binding, [*each, *others]) for each in disjuncts)
        name, variable = next(iter(unbound.items()))
        return (({**binding, name: each}, pending) for each in self.list_objects(variable))
