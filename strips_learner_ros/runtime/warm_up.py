"""Compiles or loads every kernel before it is needed."""

from __future__ import annotations

import numpy as np

from ..learning.encoding.pooling import pool_latest
from ..learning.learner import LearnerCore
from ..model.events import Attempt, State
from ..model.steps import FALSE, TRUE, Reading


def warm_up() -> None:
    """Learns a switch and a walk, since running each stage is the sure way to reach its kernels."""
    learner = LearnerCore()
    for step in range(24):
        for _ in range(2):
            learner.add(State(["(on s)"] * (step % 2), ["(on s)"] * (1 - step % 2)))
        learner.add(Attempt("turn-off" if step % 2 else "turn-on", ["s"]))
    learner.relearn()
    learner.add(State(["(on s)"]))
    learner.add(Attempt("turn-off", ["s"]))
    learner.predict("turn-on", ["s"], classifiers=True)
    learner.suggest()
    learner.scan("(on s))")

    learner = LearnerCore()
    for room in "abcbaca":
        learner.add(Attempt("go", [room]))
        learner.add(State([f"(in {room})"]))
    learner.relearn()
    learner.suggest()
    pool_latest([Reading(np.array([value], np.int64), False) for value in (TRUE, FALSE)])
