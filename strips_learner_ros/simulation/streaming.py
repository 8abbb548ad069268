"""Publishes a robot's states: one after each action, or as a real robot does, ten a second."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

from ..model.babbling import Babbling
from ..model.events import NANOSECONDS, Event, State
from ..model.fluents import Atom
from .robot import Robot

FRAME = NANOSECONDS // 10


class StepPublisher:
    """Publishes one state after each action."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot

    def begin_episode(self) -> Iterator[Event]:
        """Yields the episode's first state."""
        yield self._robot.observe()

    def attempt(self, action: str, arguments: Sequence[str]) -> Iterator[Event]:
        """Yields the attempt, and the state after it."""
        yield self._robot.attempt(action, arguments)
        yield self._robot.observe()


class FramePublisher:
    """Publishes states also while an action runs.

    What the action deletes goes in its first half, and what it adds comes in its second.
    """

    def __init__(self, robot: Robot, babbling: Babbling) -> None:
        self._robot, self._babbling = robot, babbling
        self._rng = random.Random(f"frames {babbling.seed}")
        self._now, self._sent = FRAME, 0  # the next frame's stamp
        self._delayed: deque[Set[Atom]] = deque()
        self._last: State | None = None

    def begin_episode(self) -> Iterator[Event]:
        """Yields the frames before the episode's first action."""
        self._delayed, self._last = deque([self._robot.state] * self._babbling.lag), None
        yield from self._rest(max(self._draw_length(self._babbling.pause), 1))

    def attempt(self, action: str, arguments: Sequence[str]) -> Iterator[Event]:
        """Yields the attempt, among the frames of the action and of the pause after it."""
        before, stamps = self._robot.state, self._babbling.stamps
        attempt, after = self._robot.attempt(action, arguments), self._robot.state
        took, start = max(self._draw_length(self._babbling.frames), 1), self._now - FRAME // 2
        if stamps == "start":
            yield replace(attempt, stamp=start)
        moments = {fact: self._rng.uniform(0, took / 2) for fact in sorted(before - after)}
        moments |= {fact: self._rng.uniform(took / 2, took) for fact in sorted(after - before)}
        for frame in range(1, took + 1):
            yield from self._pass_frame(
                before ^ {f for f, moment in moments.items() if moment <= frame}
            )
        if stamps != "start":
            yield replace(attempt, stamp=start + took * FRAME, start=start * (stamps == "both"))
        yield from self._rest(self._draw_length(self._babbling.pause))

    def _draw_length(self, frames: int) -> int:
        """Returns a random number of frames, within half of this one."""
        return self._rng.randint(frames - frames // 2, frames + frames // 2)

    def _rest(self, frames: int) -> Iterator[State]:
        """Yields this many frames of the unchanged state."""
        for _ in range(frames):
            yield from self._pass_frame(self._robot.state)

    def _pass_frame(self, facts: Set[Atom]) -> Iterator[State]:
        """Lets one frame pass, and yields the state that is sent in it, if any."""
        self._delayed.append(facts)
        state = self._robot.observe(self._delayed.popleft())
        last, send = self._last, self._babbling.send
        self._last, stamp, self._now = state, self._now, self._now + FRAME
        if last and send != "always":
            true = sorted({*state.true_fluents} - {*last.true_fluents})
            false = sorted({*state.false_fluents} - {*last.false_fluents})
            if not (true or false):
                return
            if send == "changes":
                state = replace(state, true_fluents=true, false_fluents=false)
        self._sent += 1
        yield replace(state, stamp=stamp, sequence=self._sent)
