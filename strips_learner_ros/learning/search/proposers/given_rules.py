"""Proposes rules that come from outside the search, such as the edits that a verdict finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...rules.rule import Rule
from ..proposal import Language, Proposal, Proposer, SearchState


def make_rule_proposer(
    edited: Mapping[str, Sequence[Rule]], may_edit: bool, benefit: float = 0.0
) -> Proposer:
    """Returns a proposer of these rules, in place of their commands' present ones.

    If it `may_edit` them, the search goes on from there. Otherwise they are only scored. They win
    unless their score falls short by more than the `benefit`.
    """

    def propose_given_rules(state: SearchState) -> Proposal:
        fit = state.fitter.fit_edited(edited)
        return Proposal(fit, [*edited] * may_edit, state.language, benefit=benefit)

    return propose_given_rules


def propose_plain_edits(state: SearchState) -> Proposal:
    """Proposes to search all commands with no new term, as rules from a shorter log need."""
    return Proposal(state.best, state.smoother.commands, Language(), state.hints)
