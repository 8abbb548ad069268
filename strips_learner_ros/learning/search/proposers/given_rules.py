"""Proposes rules that come from outside the search, such as the edits that a verdict finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...rules.rule import Rule
from ..proposal import Proposal, Proposer, SearchState


def make_rule_proposer(edited: Mapping[str, Sequence[Rule]], may_edit: bool) -> Proposer:
    """Returns a proposer of these rules, in place of their commands' present ones.

    If it `may_edit` them, the search goes on from there. Otherwise they are only scored.
    """

    def propose_given_rules(state: SearchState) -> Proposal:
        return Proposal(state.fitter.fit_edited(edited), [*edited] * may_edit, state.language)

    return propose_given_rules
