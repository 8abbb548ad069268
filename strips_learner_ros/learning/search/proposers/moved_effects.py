"""Proposes to move an effect to the command after which its change is first read.

While a fluent goes unread, any of several attempts could have changed it, and the score hardly
prefers one. But silence is evidence too. Many robots report what has just changed, so if the new
value nearly always shows right after another command, that command probably makes it. No edit of a
single rule finds this, since one rule must drop the effect while the other takes it up.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from ....model.steps import UNKNOWN
from ...inference.certainty import FEW, SURELY
from ...inference.smoother import Smoother
from ...rules.prices import UNUSUAL_PRICE
from ...rules.rule import ANY, Clause, Rule
from ...scoring.attempts import SAMPLE, Attempts
from ...scoring.columns import Columns
from ..clause_edits import add_effects
from ..command_search import build_scorer
from ..proposal import Proposal, SearchState
from ..residuals import count_residuals


def propose_moved_effects(state: SearchState) -> Proposal | None:
    """Proposes the first move of an effect that leaves the score about as high as it was."""
    smoother, fitter = state.smoother, state.fitter
    unread = smoother.table.counts[..., UNKNOWN].sum(axis=0) > 0
    moves = [
        (rule, effect, witness)
        for rule in smoother.rules
        for effect in rule.clauses
        if effect.makes != ANY and not effect.pattern.scope and len(rule.effects) > 1
        if unread[smoother.table.predicates.index(effect.pattern.predicate)]
        if (witness := _find_witness(smoother, rule, effect)) not in ("", rule.command)
    ]
    most_residuals = count_residuals(smoother) + 1
    for rule, effect, witness in moves:
        fitter.restore(state.best)
        plainer = replace(rule, clauses=tuple(each for each in rule.clauses if each != effect))
        siblings = smoother.get_rules(rule.command)
        fitter.fit_edited({rule.command: [plainer if e == rule else e for e in siblings]})
        scorer = build_scorer(fitter, witness, 0, far=False)
        trial = add_effects(scorer, scorer.score_rules(smoother.get_rules(witness)))
        rules = fitter.merge_rules({witness: scorer.to_rules(trial)})
        smoother.restart(state.best.rates)
        fit = fitter.fit(rules)
        is_explained = count_residuals(smoother) < most_residuals
        if is_explained and fit.score > state.best.score - UNUSUAL_PRICE:
            return Proposal(fit, [], state.language, is_settled=True, is_first_step=True)
    return None


def _find_witness(smoother: Smoother, rule: Rule, effect: Clause) -> str:
    """Returns the command after which nearly all of an effect's changes are first read, or ""."""
    table, findings = smoother.table, smoother.findings
    attempts = Attempts.collect(smoother, rule.command)
    applied = findings.rules[attempts.frames] == smoother.rules.index(rule)
    worked = applied & (findings.changed[attempts.frames] > 0.5)
    attempts = attempts.select(np.flatnonzero(worked)[-SAMPLE:])
    cells = Columns(attempts, [effect.pattern]).cells
    changed = (cells.fluents[:, 0] >= 0) & (abs(cells.before[:, 0] - effect.makes) > 0.5)
    witnesses = Counter[str]()
    for frame, fluent in zip(attempts.frames[changed], cells.fluents[changed, 0], strict=True):
        rows = table.grid.rows[frame : table.grid.frame_starts[table.grid.blocks[frame] + 1]]
        for wait in np.flatnonzero(table.grid.readings[rows + fluent] != UNKNOWN)[:1].tolist():
            action = table.frames[frame + wait].action
            witnesses[action.name if action else ""] += 1
    least = max(SURELY * witnesses.total(), FEW)
    return next((name for name, count in witnesses.items() if count > least), "")
