"""Proposes rules that come from outside the search, such as the edits that a verdict finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...rules.rule import Rule
from ..proposal import Proposal, Proposer, SearchState


def make_rule_proposer(edited: Mapping[str, Sequence[Rule]]) -> Proposer:
    """Returns a proposer of these rules, in place of their commands' present ones."""

    def propose_given_rules(state: SearchState) -> Proposal:
        return Proposal(state.fitter.fit_edited(edited), [*edited], state.language)

    return propose_given_rules
