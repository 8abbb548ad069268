"""Carries the rules and rates that were found on one table of readings over to another.

The other table may have further commands and predicates, and may lack some.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.steps import Integers
from ..readings.eras import get_command
from ..rules.rule import Clause, Pattern, Rule
from .rates import Rates
from .smoother import Smoother


@dataclass(frozen=True)
class Estimate:
    """A smoother's rules and rates, with the names that the rates are indexed by."""

    rules: Sequence[Rule]
    rates: Rates
    commands: Sequence[str]
    predicates: Sequence[str]

    @classmethod
    def take(cls, smoother: Smoother) -> Estimate:
        """Returns the smoother's present estimate."""
        return cls((*smoother.rules,), smoother.rates, smoother.commands, smoother.table.predicates)

    def transfer_rates(self, smoother: Smoother) -> Rates:
        """Returns the rates for another smoother, which keeps its own for whatever is new.

        A new era of a command gets the command's rates.
        """
        names, own, old = smoother.table.predicates, smoother.rates, self.rates
        here, there = _match(names, self.predicates)
        eras = (name if name in self.commands else get_command(name) for name in smoother.commands)
        # The last two rows of the flips are for frames with no attempt.
        rows, old_rows = _match(
            [*eras, "(pause)", "(start)"], [*self.commands, "(pause)", "(start)"]
        )
        flips, first = own.flips.copy(), own.first.copy()
        flips[np.ix_(rows, here)] = old.flips[np.ix_(old_rows, there)]
        first[:, here] = old.first[:, there]
        by_predicate = {n: getattr(own, n).copy() for n in ("wrong", "prevalence", "by_chance")}
        for name, values in by_predicate.items():
            values[here] = getattr(old, name)[there]
        groups = ({n: place for n, place in e.items() if n in names} for e in old.invariants)
        invariants = tuple(filter(None, groups))
        return replace(old, flips=flips, first=first, invariants=invariants, **by_predicate)

    def transfer_rules(self, smoother: Smoother) -> dict[int, Rule]:
        """Returns the rules that could apply in another smoother's table, by their old numbers.

        What that table never mentions counts as false. So a rule that needs it is left out, and any
        other loses its clauses about it.
        """

        def keep_known(clauses: Iterable[Clause]) -> tuple[Clause, ...]:
            return tuple(each for each in clauses if _is_known(each.pattern, smoother))

        found = {}
        for number, rule in enumerate(self.rules):
            needed = tuple(each for each in rule.all_clauses if each.needs == 1)
            branches = (each._replace(effects=keep_known(each.effects)) for each in rule.branches)
            known = replace(
                rule,
                clauses=keep_known(rule.clauses),
                branches=tuple(each for each in branches if each.effects),
            )
            if rule.command in smoother.commands and keep_known(needed) == needed and known.effects:
                found[number] = known
        return found


def _match(names: Sequence[str], others: Sequence[str]) -> tuple[Integers, Integers]:
    """Returns the indices of the names that `others` has too, and their indices there."""
    places = {name: index for index, name in enumerate(others)}
    pairs = [(index, places[name]) for index, name in enumerate(names) if name in places]
    here, there = np.array(pairs, np.int64).reshape(-1, 2).T
    return here, there


def _is_known(pattern: Pattern, smoother: Smoother) -> bool:
    """Tells whether the table has the atom's predicate, and can give its terms objects."""
    if pattern.is_fluent and pattern.predicate not in smoother.table.predicates:
        return False
    for term in pattern.known:
        kind = term.definition[0].kind if term.definition and not term.is_variable else ""
        if term.constant and term.constant not in smoother.table.objects:
            return False
        if kind and kind not in smoother.types.sole:
            return False
        if not all(_is_known(each, smoother) for each in term.definition):
            return False
    return True
