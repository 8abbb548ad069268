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
    duration: int = 0  # of the attempt, in nanoseconds; zero if that is not known


_PAUSE = Frame("", 0, False, None, None)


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
        led_here = waiting if waiting and not starts else _PAUSE
        for reading in step.ends or (step.reading,):
            *_, action, _, place, duration = led_here
            frames.append(Frame(step.source, index, starts, action, reading, place, duration))
            starts, led_here = False, _PAUSE
        waiting = step.action and Frame(
            step.source, index, False, step.action, None, step.place, step.duration
        )
    return frames + ([waiting] if waiting else [])
