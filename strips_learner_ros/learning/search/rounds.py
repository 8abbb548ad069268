"""Follows up a proposal, by searching each command's rules and smoothing in turns.

In one round, the commands improve their rules apart, all under the same beliefs. The beliefs are
then fitted to the new rules, which may show further edits. This is hard expectation-maximisation.

*Residuals* are the changes that no rule makes, and the failures of applicable rules.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..inference.certainty import SURELY
from ..rules.rule import Rule
from .candidates import DEPTH
from .command_search import revise_rules, search_rules
from .proposal import Proposal
from .residuals import find_unexplained_commands
from .score import Fit, Fitter, list_effects

_MOST_ROUNDS = 10  # the most rounds of searching and smoothing for one proposal
_PATIENCE = 2  # rounds in a row that may fail to raise the score


def follow_up(fitter: Fitter, proposal: Proposal) -> Fit:
    """Returns the best model that rounds of edits reach, and leaves the smoother with it."""
    smoother, language, commands = fitter.smoother, proposal.language, proposal.commands
    best, idle, seen = proposal.fit, 0, [{*proposal.fit.rules}]
    for turn in range(_MOST_ROUNDS):
        # Later rounds start from the terms that the first has found, so they need less depth.
        depth = language.derived * (DEPTH - bool(turn))
        edited, gaining = {}, []
        for name in smoother.commands:
            if language.derived and fitter.budget.is_spent:
                break
            if name in commands:
                hints, beyond = () if turn else proposal.hints(name), name in language.beyond_strips
                edited[name], has_gained = search_rules(fitter, name, depth, beyond, hints)
                gaining += [name] * has_gained
            elif turn:
                edited[name] = revise_rules(fitter, name)
        edited = _defer_conflicting_drops(fitter, edited)
        rules = fitter.merge_rules(edited)
        if {*rules} in seen and not _differ_in_reliability(rules, smoother.rules):
            break
        seen.append({*rules})
        fit = fitter.fit_edited(edited)
        best, idle = (fit, 0) if fit.score > best.score else (best, idle + 1)
        if idle == _PATIENCE or not gaining or fitter.budget.is_spent:
            break
        commands = [*gaining, *find_unexplained_commands(smoother)]
    fitter.restore(best)
    if best.rates.alike:  # now that there are rules, each predicate gets its own error rates
        smoother.rates = replace(smoother.rates, alike=False)
        return fitter.fit(best.rules)
    return best


def _defer_conflicting_drops(
    fitter: Fitter, edited: Mapping[str, list[Rule]]
) -> dict[str, list[Rule]]:
    """Leaves out the commands that drop an effect on a predicate while another takes one up.

    Each counted on the other to stay as it was, so they would swap the effect for ever.
    """
    old, new = list_effects(fitter.smoother.rules), list_effects(fitter.merge_rules(edited))
    dropping = {command for command, _, _ in old - new}
    taken_up = {predicate for command, predicate, _ in new - old if command not in dropping}
    deferred = {command for command, predicate, _ in old - new if predicate in taken_up}
    return {name: rules for name, rules in edited.items() if name not in deferred}


def _differ_in_reliability(rules: Sequence[Rule], earlier: Sequence[Rule]) -> bool:
    """Tells whether some rule's reliability has moved by enough to be worth smoothing again."""
    known = {rule: rule.reliability for rule in earlier}
    return any(abs(known.get(r, r.reliability) - r.reliability) > 1 - SURELY for r in rules)
