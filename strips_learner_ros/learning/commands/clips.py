"""Which attempts outlive the window, where commands have rules of their own.

Those are found anew at each relearn, so whole states are kept: a clip is an attempt between two.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import TRUE, UNKNOWN, Reading, Step
from ..experience.window import CLIPS
from ..refined.retention import KEPT_PER_KIND
from .attempts import Attempts, Scene

_SURE = 0.9


def clips_before(scene: Scene, dropped_steps: int) -> tuple[Step, ...]:
    """Top each rule up to a few successes, and to a few failures that lacked only one condition,
    for each of those. The latest come first."""
    film, smoother = scene.film, scene.smoother
    steps = np.array([frame.step for frame in film.frames])
    kept: set[int] = set()
    for command in film.attempts:
        attempts = Attempts(scene, command)
        frames = attempts.frames
        kinds = [(attempts.changed, KEPT_PER_KIND), (~attempts.changed, KEPT_PER_KIND)]
        for number, rule in enumerate(smoother.rules):
            if rule.command == command:
                worked = attempts.chances_of_rule(number) > 0.5
                met = np.array([*map(attempts.meets, rule.conditions)], bool)
                lacks = ~met.reshape(-1, attempts.count)
                near = (
                    ~attempts.changed
                    & attempts.would_change(rule.effects)
                    & (lacks.sum(axis=0) <= 1)
                )
                kinds += [(worked & attempts.changed, KEPT_PER_KIND)]
                kinds += [
                    (near & each, KEPT_PER_KIND // 2) for each in (*lacks, ~lacks.any(axis=0))
                ]
        for members, most in kinds:
            latest = frames[members][np.argsort(steps[frames[members]], kind="stable")][-most:]
            kept.update(latest[steps[latest - 1] < dropped_steps].tolist())
    return tuple(
        step
        for frame in sorted(kept, key=lambda frame: steps[frame])
        for step in (
            Step(CLIPS, True, _believed(scene, frame - 1), film.frames[frame].action),
            Step(CLIPS, False, _believed(scene, frame), None),
        )
    )


def _believed(scene: Scene, frame: int) -> Reading:
    grid = scene.film.grid
    fluents = np.arange(*grid.fluent_starts[grid.runs[frame] : grid.runs[frame] + 2])
    true = scene.smoother.beliefs.now[grid.rows[frame] + fluents]
    codes = scene.film.keys[fluents] + np.where(true > _SURE, TRUE, UNKNOWN)
    return Reading(codes[true > 1 - _SURE], closed_world=True)
