"""Measures whether predicted probabilities come true as often as they say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..learning.learner import LearnerCore
from ..model.babbling import Babbling
from ..model.events import Attempt, Outcome, State
from .babbler import babble
from .world import World

_BINS = 10


def measure_calibration(
    worlds: Sequence[World], babbling: Babbling, unseen: int
) -> dict[str, float]:
    """Learns from a run, and returns the expected calibration error on `unseen` further attempts.

    There is one figure each for asking with the true state, with the sensor's last reading, and
    with the learner's own estimate.
    """
    longer = replace(babbling, steps=babbling.steps + unseen, outcomes=True)
    # What the robot does depends on the seed alone, so a perfect sensor sees the same run.
    runs = babble(worlds, longer), babble(worlds, replace(longer, seen=1.0, noise=0.0))
    learner = LearnerCore(worlds[0].domain.vocabulary)
    states: dict[str, State | None] = {}
    chances, worked = [], []
    for event, clean in zip(*runs, strict=True):
        if isinstance(event, State) and isinstance(clean, State):
            truth = State(clean.true_fluents, closed_world=True)
            states = {"truth": truth, "reading": event, "estimate": None}
        elif isinstance(event, Attempt):
            if event.sequence == babbling.steps + 1:
                learner.relearn()
            if event.sequence > babbling.steps:
                answers = (learner.predict(event.name, event.arguments, s) for s in states.values())
                chances.append([answer.probability for answer in answers])
                worked.append(event.outcome == Outcome.SUCCEEDED)
            event = replace(event, outcome=Outcome.UNKNOWN)
        learner.add(event)
    return {
        name: float(
            abs(np.bincount((column * _BINS).astype(int).clip(0, _BINS - 1), column - worked)).sum()
            / unseen
        )
        for name, column in zip(states, np.array(chances).T, strict=True)
    }
