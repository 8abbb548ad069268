"""Which attempts outlive the window, so that rare rules are not forgotten.

Each is kept between the two states that the smoother believes in.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.steps import TRUE, UNKNOWN, Flags, Reading, Step
from .experience.window import KEPT
from .inference.certainty import SURELY
from .inference.smoother import Smoother
from .preconditions.fitted_rule import Choice
from .rules.rule import ANY
from .scoring.attempts import Attempts
from .scoring.columns import Columns
from .scoring.scorer import Scorer

KEPT_PER_KIND = 40


def kept_before(smoother: Smoother, dropped_steps: int) -> tuple[Step, ...]:
    """The latest of each kind count, so a rule that stops working loses its successes."""
    table = smoother.table
    steps, stuck = np.array([frame.step for frame in table.frames]), smoother.find_outages()
    kept: set[int] = set()
    for command, frames in table.attempts.items():
        for members in _kinds(Attempts.of(smoother, command)):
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
                _believed(smoother, frame - 1),
                table.frames[frame].action,
                (),
                table.frames[frame].place,
            ),
            Step(KEPT, False, _believed(smoother, frame), None),
        )
    )


def _kinds(attempts: Attempts) -> Iterator[Flags]:
    """Those with changes that no rule makes, and those with none. For each rule, those that met its
    conditions, and for each condition those that lacked only that."""
    smoother, frames = attempts.smoother, attempts.frames
    yield (smoother.findings.flips[frames] > 0.5) & ~smoother.kept[frames]
    yield (smoother.findings.changed + smoother.findings.flips)[frames] < 0.5
    rules = smoother.get_rules(attempts.command)
    scorer = Scorer(Columns(attempts, (each for rule in rules for each in rule.patterns)))
    for number in range(len(rules)):
        choice = Choice(scorer, scorer.trial_of(rules), number)
        met = choice.met([each[:2] for each in choice.clauses if each[1] != ANY], hindsight=True)
        lacks = (met < 0.5) & (choice.worked[:, None] < 0.5)
        near = (choice.visible > 0.5) & (lacks.sum(axis=1) <= 1)
        yield from (near & each for each in (*lacks.T, ~lacks.any(axis=1)))


def _believed(smoother: Smoother, frame: int) -> Reading | None:
    if smoother.kept[frame]:
        return smoother.table.frames[frame].reading
    grid = smoother.table.grid
    fluents = np.arange(*grid.segments[grid.blocks[frame], [0, -1]])
    true = smoother.compute_posterior(fluents, grid.rows[frame])
    codes = smoother.table.keys[fluents] + np.where(true > SURELY, TRUE, UNKNOWN)
    return Reading(np.sort(codes[true > 1 - SURELY]), closed_world=True)
