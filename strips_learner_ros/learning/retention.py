"""Chooses the attempts that outlive the window, so that a seldom used action is not forgotten.

Each is kept between the two states that the smoother believes in, as its neighbours will be gone.

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.steps import TRUE, UNKNOWN, Flags, Reading, Step
from .experience.window import KEPT
from .inference.certainty import SURELY
from .inference.smoother import Smoother
from .preconditions.fitted_rule import FittedRule
from .readings.eras import is_over
from .rules.rule import ANY
from .scoring.attempts import Attempts
from .scoring.columns import Columns
from .scoring.scorer import Scorer

KEPT_PER_KIND = 40  # the most attempts of each kind that are kept for one command


def select_kept_attempts(smoother: Smoother, dropped_steps: int) -> tuple[Step, ...]:
    """Returns, as steps, the attempts to keep among the first `dropped_steps` of the window.

    The latest KEPT_PER_KIND attempts of each kind count, so a rule that stops working loses its
    successes. None is kept from before a skill changed.
    """
    table = smoother.table
    steps, stuck = np.array([frame.step for frame in table.frames]), smoother.find_outages()
    kept: set[int] = set()
    for command, frames in table.attempts.items():
        for members in () if is_over(command) else _group_attempts(smoother, command):
            own = frames[members]
            latest = own[np.argsort(steps[own], kind="stable")][-KEPT_PER_KIND:]
            kept.update(latest[(steps[latest - 1] < dropped_steps) & ~stuck[latest]].tolist())
    return tuple(
        step
        for frame in sorted(kept, key=lambda frame: steps[frame])
        for step in (
            Step(
                KEPT,
                True,
                _build_believed_reading(smoother, frame - 1),
                table.frames[frame].action,
                (),
                table.frames[frame].place,
                table.frames[frame].duration,
            ),
            Step(KEPT, False, _build_believed_reading(smoother, frame), None),
        )
    )


def _group_attempts(smoother: Smoother, command: str) -> Iterator[Flags]:
    """Yields, for each kind of attempt worth keeping, which of the attempts are of that kind.

    The kinds are: those with changes that no rule makes, and those with no change. Then, for each
    rule, those that lacked just one of its conditions, for each condition, and those that lacked
    none.
    """
    attempts, frames = Attempts.collect(smoother, command), smoother.table.attempts[command]
    yield (smoother.findings.flips[frames] > 0.5) & ~smoother.kept[frames]
    yield (smoother.findings.changed + smoother.findings.flips)[frames] < 0.5
    rules = smoother.get_rules(command)
    scorer = Scorer(Columns(attempts, (each for rule in rules for each in rule.patterns)))
    for number in range(len(rules)):
        fitted = FittedRule(scorer, scorer.score_rules(rules), number)
        met = fitted.compute_chances_met(
            [each[:2] for each in fitted.clauses if each[1] != ANY], hindsight=True
        )
        lacks = (met < 0.5) & (fitted.worked[:, None] < 0.5)
        near = (fitted.visible > 0.5) & (lacks.sum(axis=1) <= 1)
        yield from (near & each for each in (*lacks.T, ~lacks.any(axis=1)))


def _build_believed_reading(smoother: Smoother, frame: int) -> Reading | None:
    """Returns the state that is believed at a frame, as a closed-world reading."""
    if smoother.kept[frame]:
        return smoother.table.frames[frame].reading
    grid = smoother.table.grid
    fluents = np.arange(*grid.segments[grid.blocks[frame], [0, -1]])
    true = smoother.compute_posterior(fluents, grid.rows[frame])
    codes = smoother.table.keys[fluents] + np.where(true > SURELY, TRUE, UNKNOWN)
    return Reading(np.sort(codes[true > 1 - SURELY]), closed_world=True)
