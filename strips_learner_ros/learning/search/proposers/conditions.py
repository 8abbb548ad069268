"""Proposes the conditions that most of a rule's failures lacked, though some successes seem to too.

Without a condition, the smoother believes in successes that never were, and the wrong states that
follow pass for counterexamples. A search under those beliefs rejects the condition. So it is picked
by how well it tells successes from failures, and judged by smoothing again.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

from ...inference.certainty import FEW
from ..command_search import build_scorer
from ..proposal import Proposal, SearchState
from ..rule_edits import narrow_rule, weigh_successes_and_failures


def propose_conditions(state: SearchState) -> Proposal | None:
    """Proposes narrower rules for the commands that fail outside of outages."""
    smoother, edited = state.smoother, {}
    failures = smoother.findings.failed * ~smoother.find_outages()
    for command, frames in smoother.table.attempts.items():
        if failures[frames].sum() > FEW:
            scorer, rules = build_scorer(state.fitter, command, 0), smoother.get_rules(command)
            trial = scorer.score_rules(rules)
            drafts = [
                narrow_rule(scorer, draft, *weigh_successes_and_failures(trial, number))[0]
                for number, draft in enumerate(trial.drafts)
            ]
            if drafts != [*trial.drafts]:
                edited[command] = scorer.to_rules(scorer.score_drafts(drafts, trial.rates))
    return Proposal(state.fitter.fit_edited(edited), [], state.language) if edited else None
