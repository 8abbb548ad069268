"""Steps as frames: each reading, with the attempt that led to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...model.steps import GroundAction, Place, Reading, Step


class Frame(NamedTuple):
    """A *run* is a stretch of one source's frames that follow from each other. A frame that no
    attempt led to, and that starts no run, ends a *pause*."""

    source: str
    step: int
    starts_run: bool
    action: GroundAction | None
    reading: Reading | None
    place: Place = 0  # of the attempt


def steps_to_frames(steps: Sequence[Step]) -> list[Frame]:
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
