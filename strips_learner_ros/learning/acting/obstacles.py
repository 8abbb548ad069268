"""Says what is in the way of the facts that no chain of operators can bring about.

It works backward from such a fact, through each operator that could give it, to the precondition
that can never be met. That ends at a *gap* in what the robot has done: a fact that no operator
adds, or one that holds and that none deletes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...formats.pddl.literals import format_condition
from ...model.fluents import EQUALS, Atom, ground
from ...model.operators import NO_OWNER, Binding, Literal, Operator
from ...model.reachability import RelaxedState
from ...model.renaming import restore_object
from ..checking.wording import join_words
from ..results import Model

_MOST_DEPTH, _MOST_OBSTACLES = 8, 3  # operators in a chain; sentences for each fact of the goal
_NEVER = "nothing that the robot has done makes"


class ObstacleFinder:
    """Explains unreachable facts, given the `state` that has all the reachable ones."""

    def __init__(self, model: Model, state: RelaxedState) -> None:
        self._model, self._state = model, state
        self._operators = model.domain.distinct_operators
        self._made = _list_made(self._operators)

    def explain(self, unreachable: Sequence[Literal]) -> list[str]:
        """Returns sentences on the gaps behind these literals, and on the commands not learned."""
        found: list[str] = []
        for literal in unreachable:
            own = [*dict.fromkeys(self._find_gaps(literal, (), set()))][:_MOST_OBSTACLES]
            found += own or [f"every way to {self._quote(literal)} needs what cannot be reached"]
        for action in self._model.actions.values() if unreachable else ():
            if not (action.operator.effects or action.operator.span):
                found.append(f"`{action.operator.signature.name}` is barred: {action.why_barred}")
        return [*dict.fromkeys(found)]

    def spell(self, literal: Literal) -> str:
        """Returns the literal as PDDL, with its objects as the robot names them."""
        atom = (literal.atom[0], *map(restore_object, literal.atom[1:]))
        return format_condition(self._model.domain.vocabulary, replace(literal, atom=atom))

    def _quote(self, literal: Literal) -> str:
        return f"`{self.spell(literal)}`"

    def _find_gaps(
        self, wanted: Literal, chain: Sequence[str], seen: set[Literal]
    ) -> Iterator[str]:
        """Yields the gaps behind a literal, which the operators in `chain` need one for another."""
        if wanted in seen or len(chain) > _MOST_DEPTH or not wanted.is_simple:
            return
        seen.add(wanted)
        if (wanted.atom[0], wanted.positive) not in self._made:
            why = f"`{chain[-1]}` needs {self._quote(wanted)}, and " if chain else ""
            yield why + self._describe_gap(wanted)
            return
        for fact in self._list_stuck_facts(wanted):
            yield self._describe_gap(Literal(fact, positive=False))
        for operator in self._operators:
            for need in self._find_unmet_needs(operator, wanted):
                yield from self._find_gaps(need, (*chain, operator.signature.name), seen)

    def _describe_gap(self, wanted: Literal) -> str:
        """Returns a sentence for a literal that no operator has as an effect, for any objects."""
        name = self._model.domain.vocabulary.spell_atom(wanted.atom)[0]
        value, verb = ("true", "adds") if wanted.positive else ("false", "deletes")
        fact = self._quote(Literal(wanted.atom))
        return f"{_NEVER} {fact} {value}: no operator {verb} `{name}`"

    def _list_stuck_facts(self, wanted: Literal) -> list[Atom]:
        """Returns the facts that hold for good, and exclude the wanted one under an invariant."""
        stuck = []
        for invariant in self._model.domain.invariants if wanted.positive else ():
            if wanted.atom[0] in invariant:
                place = invariant[wanted.atom[0]]
                stuck += [
                    fact
                    for name, own in invariant.items()
                    if (name, False) not in self._made
                    for fact in self._state.index.look_up((name,))
                    if self._state.evaluate_fluent(fact)
                    if place == NO_OWNER or fact[1 + own] == wanted.atom[1 + place]
                ]
        return stuck

    def _find_unmet_needs(self, operator: Operator, wanted: Literal) -> Iterator[Literal]:
        """Yields, for each way for the operator to give the literal, a precondition in the way.

        That is the first that cannot be met together with those before it. The preconditions about
        the literal's own objects come first.
        """
        for effect in (each for _, own in operator.outcomes for each in own):
            if (effect.atom[0], effect.positive) != (wanted.atom[0], wanted.positive):
                continue
            pairs = zip(effect.atom[1:], wanted.atom[1:], strict=True)
            binding = {term: name for term, name in pairs if term[0] == "?" and name[0] != "?"}
            needs = sorted(operator.preconditions, key=lambda e: e.free_terms.isdisjoint(binding))
            nearest: Binding | None = binding
            for count, need in enumerate(needs, 1):
                used = {term for each in needs[:count] for term in each.free_terms} - {*binding}
                free = [each for each in operator.signature.parameters if each.name in used]
                met, nearest = (
                    nearest,
                    next(self._state.solve(free, needs[:count], binding, True), None),
                )
                if nearest is None:
                    if need.is_simple and need.atom[0] != EQUALS:
                        yield Literal(ground(need.atom, met or {}), need.positive)
                    break


def describe_dead_ends(model: Model, goal: Sequence[Literal]) -> str:
    """Returns a remark on the facts that exclude one of the goal's for good once they hold, or "".

    Each fact of a goal may be within reach, and yet the way to one may lead through such a fact.
    """
    made, wanted = _list_made(model.domain.distinct_operators), {each.atom[0] for each in goal}
    names = [
        f"`{model.domain.vocabulary.spell_atom((name,))[0]}`"
        for invariant in model.domain.invariants
        for name in invariant
        if (name, False) not in made and name not in wanted and not wanted.isdisjoint(invariant)
    ]
    if not names:
        return ""
    return (
        f"no operator deletes {join_words(dict.fromkeys(names))}, so a plan cannot pass through it"
    )


def _list_made(operators: Sequence[Operator]) -> set[tuple[str, bool]]:
    """Returns the predicate and the sign of each effect of any outcome."""
    effects = (each for operator in operators for _, own in operator.outcomes for each in own)
    return {(each.atom[0], each.positive) for each in effects}
