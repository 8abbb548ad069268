"""Runs a robot's `sense` and `execute`, and publishes what they give, stamped and numbered."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from rclpy.node import Node

from ..model.errors import InputError, quoted
from ..model.events import Attempt, Event, Outcome, State
from ..model.fluents import is_numeric, parse_action, parse_atom
from .sender import Sender
from .stamps import Stamper
from .waiting import poll

Sense = Callable[[], State | Iterable[str]]
Execute = Callable[[str, tuple[str, ...]], bool | Outcome | None]

_FRESH_SECONDS = 1.0  # an older state no longer shows the world in which an attempt begins


class Reporter:
    """Publishes one source's states and attempts. Any thread may publish a state at any time."""

    def __init__(self, node: Node, sense: Sense | None, execute: Execute, source: str) -> None:
        self._node, self._sense, self._execute, self.source = node, sense, execute, source
        self.sender, self._stamper = Sender(node), Stamper(node)
        self._lock = threading.RLock()  # keeps the stamps and the numbers in one order
        self._episode = self._states = self._attempts = 0
        self._latest = State()
        self._fresh_until = 0.0
        self.can_sense, self.is_connected = sense is not None, False

    def connect(self, seconds: float) -> None:
        """Waits until both topics have a subscriber and the clock runs, or raises `WaitError`."""
        for _ in poll(self._node, seconds, self._describe_what_is_missing):
            if not self._describe_what_is_missing():
                self.is_connected = True
                return

    def begin_episode(self) -> None:
        """Numbers the episode by the wall clock, so that it differs from an earlier program's."""
        with self._lock:
            self._episode = max(self._episode + 1, int(time.time())) % 2**32
            self._fresh_until = 0.0

    def observe(self, reading: State | Iterable[str] | None = None) -> State:
        """Publishes the reading, or else one from `sense`, and returns it as a state."""
        if reading is None:
            if self._sense is None:
                raise InputError("observe needs a state, since the client has no `sense`")
            reading = self._sense()
        state = _convert_reading(reading)
        with self._lock:
            self._send(state, self._states + 1)
            self._latest, self._states = state, self._states + 1
            self._fresh_until = time.monotonic() + _FRESH_SECONDS
        return state

    def look(self, seconds: float) -> State:
        """Returns a new state: from `sense`, or else the next one that another thread publishes."""
        if self._sense:
            return self.observe()
        before = self._states
        complaint = "no state has come: without `sense`, another thread must keep calling `observe`"
        for _ in poll(self._node, seconds, lambda: complaint):
            if self._states > before:
                break
        return self._latest

    def attempt(self, action: str, arguments: Iterable[str]) -> Outcome:
        """Executes a command between two states. It is published also if `execute` raises."""
        if not isinstance(action, str):
            raise InputError(f"an action's name must be a string, not {quoted(repr(action))}")
        name, *objects = parse_action(action, list_strings(arguments, "the arguments"))
        if self._sense and time.monotonic() > self._fresh_until:
            self.observe()
        with self._lock:
            start, outcome = self._stamper.make_stamp(), Outcome.UNKNOWN
        try:
            report = self._execute(name, (*objects,))
        except Exception:
            outcome = Outcome.FAILED
            raise
        else:
            outcome = _convert_report(report)
        finally:
            if self._node.context.ok():  # after Ctrl-C, an error from ROS would hide the interrupt
                self._send_attempt(Attempt(name, objects, outcome, start=start))
        if self._sense:
            self.observe()
        return outcome

    def _send_attempt(self, attempt: Attempt) -> None:
        with self._lock:
            self._attempts, self._fresh_until = self._attempts + 1, 0.0
            end = self._stamper.make_stamp()
            start = attempt.start if attempt.start < end else 0  # the clock may have jumped back
            self._send(replace(attempt, start=start, stamp=end), self._attempts)

    def _send(self, event: Event, number: int) -> None:
        stamp = event.stamp or self._stamper.make_stamp()
        self.sender.send(
            replace(event, stamp=stamp, source=self.source, episode=self._episode, sequence=number)
        )

    def _describe_what_is_missing(self) -> str:
        if topics := self.sender.list_unheard_topics():
            return (
                f"nothing subscribes to {' or '.join(topics)}: start the learner "
                "(`strips-learner node`) with this namespace and ROS_DOMAIN_ID"
            )
        with self._lock:
            has_begun = self._stamper.read_clock()
        return "" if has_begun else "no time has come on /clock, though use_sim_time is set"


def list_strings(values: object, what: str) -> list[str]:
    """Returns a collection of strings as a list. Anything else raises `InputError`."""
    if isinstance(values, Iterable) and not isinstance(values, str | Mapping):
        values = [*values]
        if all(isinstance(each, str) for each in values):
            return values
    raise InputError(f"{what} must be a list of strings, not {quoted(repr(values))}")


def _convert_reading(reading: State | Iterable[str]) -> State:
    """Returns a reading as a checked state. Plain fluents are all that is true."""
    if not isinstance(reading, State):
        reading = State(list_strings(reading, "a reading that is no State"), closed_world=True)
    true = list_strings(reading.true_fluents, "true_fluents")
    false = list_strings(reading.false_fluents, "false_fluents")
    for fluent in (*true, *false):
        if not is_numeric(fluent):
            parse_atom(fluent)
    return State(true, false, bool(reading.closed_world), stamp=reading.stamp)


def _convert_report(report: object) -> Outcome:
    """Converts what `execute` returned. A future or an exit code would pass for a success."""
    if report is None or isinstance(report, Outcome):
        return report or Outcome.UNKNOWN
    if isinstance(report, bool | np.bool_):
        return Outcome.SUCCEEDED if report else Outcome.FAILED
    raise InputError(
        f"execute must return True, False, None or an Outcome, not {quoted(repr(report))}"
    )
