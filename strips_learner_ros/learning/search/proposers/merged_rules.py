"""Proposes one rule with a quantified condition, in place of several with the same effects.

Where the training worlds are small, "every door on the way is open" can be spelled out case by
case. Those rules leave nothing unexplained, but they cost more, and are wrong in a larger world.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

from ...rules.rule import Rule
from ...scoring.drafts import Draft
from ..candidates import DEPTH
from ..clause_edits import CONDITIONS, START_RELIABILITY, add_clauses, is_better
from ..command_search import build_scorer
from ..proposal import Proposal, SearchState
from ..score import Fitter


def propose_merged_rules(state: SearchState) -> Proposal | None:
    """Proposes to merge the rules of a command that differ only in their conditions.

    It waits until some command has needed a quantifier or luck, so a STRIPS world gives STRIPS.
    """
    if not state.language.beyond_strips:
        return None
    edited = {}
    for command in state.smoother.commands:
        rules = state.smoother.get_rules(command)
        has_twins = len({frozenset(rule.effects) for rule in rules}) < len(rules)
        if has_twins and (merged := _merge_rules(state.fitter, command)):
            edited[command] = merged
    return Proposal(state.fitter.fit_edited(edited), [], state.language) if edited else None


def _merge_rules(fitter: Fitter, command: str) -> list[Rule] | None:
    """Returns the command's rules after every merge that gains, or None if none does.

    A merged rule has the clauses that its parts share, and any further conditions that gain. Its
    effects stay as they are.
    """
    scorer = build_scorer(fitter, command, DEPTH, beyond_strips=True)
    start = trial = scorer.score_rules(fitter.smoother.get_rules(command))
    for effects in dict.fromkeys(frozenset(draft.effects) for draft in start.drafts):
        twins = [each for each in trial.drafts if {*each.effects} == effects and not each.branches]
        if len(twins) > 1:
            others = [each for each in trial.drafts if each not in twins]
            shared = Draft(frozenset.intersection(*(each.entries for each in twins)))
            rates = [START_RELIABILITY] * (1 + len(others)) + [trial.rates[-1]]
            loose = scorer.score_drafts([shared, *others], rates)
            merged = add_clauses(scorer, loose, 0, CONDITIONS)
            trial = merged if is_better(merged, trial) else trial
    return None if trial is start else scorer.to_rules(trial)
