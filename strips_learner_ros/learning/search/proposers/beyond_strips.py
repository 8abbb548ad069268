"""Proposes quantifiers and random outcomes for the commands that STRIPS rules clearly fail.

A command's *residuals* are the changes at its attempts that no rule makes, and the failures of
rules that were applicable. A *picked* object is one that the world chooses at random among several
that fit, such as the item that a grasp into a bin brings up.
"""

from __future__ import annotations

from ..picked_terms import mark_picked_terms
from ..proposal import Language, Proposal, SearchState
from ..residuals import count_inexcusable, count_residuals, find_unexplained_commands
from .terms import reopen_changes

# Explaining fewer gains less likelihood than a quantifier or a random outcome costs in description
# length.
_LEAST_RESIDUALS = 3  # explaining fewer residuals than this would not justify a more complex rule


def propose_quantifiers_and_luck(state: SearchState) -> Proposal | None:
    """Proposes to search beyond STRIPS, for commands with many residuals or with a picked object.

    The smoother takes fluents to be independent, so the score also rewards a quantifier that merely
    restates what other facts imply. So only clear cases are proposed, and the result must not leave
    clearly more unexplained.
    """
    if not state.may_derive:
        return None
    smoother = state.smoother
    picking = (rule.command for rule in mark_picked_terms(smoother) if not rule.is_strips)
    unexplained = find_unexplained_commands(smoother)
    failing = (name for name in unexplained if count_inexcusable(smoother, name) > _LEAST_RESIDUALS)
    commands = sorted({*picking, *failing})
    if not commands:
        return None
    most_residuals = count_residuals(smoother) + _LEAST_RESIDUALS
    fit = reopen_changes(state, commands)
    return Proposal(fit, commands, Language(True, commands), most_residuals=most_residuals)
