"""Proposes effects that the next attempt usually undoes.

The smoother takes such a short change for a wrong reading, so it leaves no residual. It shows when
an attempt is judged by the very next reading alone.

*Residuals* are the changes that no rule makes, and the failures of applicable rules.
"""

from __future__ import annotations

from dataclasses import replace

from ..clause_edits import add_effects
from ..command_search import build_scorer
from ..proposal import Proposal, SearchState
from ..residuals import find_unexplained_commands, has_many_flips
from ..rule_edits import add_rules


def propose_brief_effects(state: SearchState) -> Proposal | None:
    """Proposes the effects, and first rules, that gain by the next reading alone."""
    smoother, edited = state.smoother, {}
    derived = any(rule.definitions or not rule.is_strips for rule in state.best.rules)
    for command in smoother.commands:
        rules = smoother.get_rules(command)
        scorer = build_scorer(state.fitter, command, int(derived), far=False)
        trial = add_effects(scorer, scorer.score_rules(rules))
        if (own := scorer.to_rules(trial if rules else add_rules(scorer, trial, 1))) != rules:
            edited[command] = own
    if not edited:
        return None
    fit = state.fitter.fit_edited(edited)
    derived = derived or (state.may_derive and has_many_flips(smoother))
    commands = [*edited, *find_unexplained_commands(smoother)]
    return Proposal(fit, commands, replace(state.language, derived=derived), is_first_step=True)
