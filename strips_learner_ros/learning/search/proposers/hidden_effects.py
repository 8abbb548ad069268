"""Proposes that a rule has an effect of its sibling too, and that the sensor misses it there.

A camera may never see a block that was put into a deep box. A second rule for that box, without the
effect, then explains the readings. Under its beliefs the block really is gone, so no edit of the
rules would bring the effect back. The two rules are merged, and judged by smoothing again.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

from ...rules.rule import ANY, Clause, Rule
from ..proposal import Proposal, SearchState
from ..score import SWEEPS
from .sensor import ease_sensor


def propose_hidden_effects(state: SearchState) -> Proposal | None:
    """Proposes to merge each rule into one that has further effects, if mistakes last."""
    smoother, edited = state.smoother, {}
    for command in smoother.commands if smoother.rates.errors else ():
        rules = smoother.get_rules(command)
        for poorer, richer in itertools.permutations(rules, 2):
            if _list_changes(poorer) < _list_changes(richer):
                others = [each for each in rules if each not in (poorer, richer)]
                edited[command] = [*others, _merge_rules(poorer, richer)]
    if not edited:
        return None
    smoother.restart(ease_sensor(state.best.rates))
    fit = state.fitter.fit(state.fitter.merge_rules(edited), 3 * SWEEPS)
    # Rules that met the missed facts later on may have been bent to do without them.
    commands = [
        name for name in smoother.commands if name in edited or smoother.get_rules(name)[1:]
    ]
    return Proposal(fit, commands, state.language)


def _list_changes(rule: Rule) -> set[Clause]:
    """Returns the rule's effects, without what they need."""
    return {each._replace(needs=ANY) for each in rule.effects}


def _merge_rules(poorer: Rule, richer: Rule) -> Rule:
    """Returns the richer rule without the conditions that the poorer one contradicts."""
    opposed = {(each.pattern, 1 - each.needs) for each in poorer.clauses if each.needs != ANY}
    kept = [e for e in richer.clauses if e.makes != ANY or (e.pattern, e.needs) not in opposed]
    return replace(richer, clauses=tuple(kept))
