"""Converts steps (a state and the next attempt) to frames (an attempt and the next state)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...model.steps import GroundAction, Place, Reading, Step


class Frame(NamedTuple):
    """Stands for one time step of the hidden Markov model: a state, and what led to it.

    A *run* is a stretch of one source's frames that follow from each other. A frame that has no
    attempt and starts no run ends a *pause*, in which the world may have changed by itself.
    """

    source: str
    step: int  # the index of the step that it was made from
    starts_run: bool
    action: GroundAction | None  # the attempt that led to this state
    reading: Reading | None  # None if no state was reported
    place: Place = 0  # where the attempt is in the log


def steps_to_frames(steps: Sequence[Step]) -> list[Frame]:
    """Returns the frames of these steps, source by source, and each source's in order.

    A step whose first and last states differ gives two frames, with a pause between them. An
    attempt at the end of a run gives a frame with no reading.
    """
    frames: list[Frame] = []
    waiting: Frame | None = None  # an attempt that no frame has followed yet
    for index in sorted(range(len(steps)), key=lambda index: steps[index].source):
        step = steps[index]
        starts = step.fresh or not frames or frames[-1].source != step.source
        if starts and waiting:
            frames.append(waiting)
        action, place = (waiting.action, waiting.place) if waiting and not starts else (None, 0)
        for reading in step.ends or (step.reading,):
            frames.append(Frame(step.source, index, starts, action, reading, place))
            starts, action = False, None
        waiting = (
            Frame(step.source, index, False, step.action, None, step.place) if step.action else None
        )
    return frames + ([waiting] if waiting else [])
