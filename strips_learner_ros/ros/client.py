"""Defines the public `Client`, which joins a robot to the learner node."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real

from rclpy.node import Node

from ..model.errors import InputError, quoted
from ..model.events import Outcome, State
from ..model.limits import MAX_NAME_LENGTH
from ..simulation.planning import find_planner
from .pursuit import Command, Errand, GoalResult, LearnerServices, Pursuit
from .reporter import Execute, Reporter, Sense, list_strings


class Client:
    """Reports a robot's states and attempts to the learner node, and takes the robot to goals.

    `sense()` returns a new reading: all the true fluents, or a `State`. If `sense` is None, another
    thread must keep calling `observe`. `execute(name, arguments)` runs a command to its end, and
    returns whether it worked, or None if it cannot tell. Both run on the caller's thread.

    The client uses the names and the clock of `node`, and lasts as long. It neither spins the node
    nor needs it spun, so it may be called from a callback. A wait for the learner, the clock or a
    state raises `TimeoutError` after `patience` seconds, or ten times that for a relearn. Bad input
    raises `InputError`.
    """

    def __init__(
        self,
        node: Node,
        sense: Sense | None,
        execute: Execute,
        *,
        source: str = "",
        patience: float = 60.0,
    ) -> None:
        if not isinstance(node, Node):
            raise InputError(f"node must be an rclpy node, not {quoted(repr(node))}")
        if not (callable(execute) and (sense is None or callable(sense))):
            raise InputError("execute must be a function, and sense a function or None")
        if not isinstance(source, str) or len(source) > MAX_NAME_LENGTH:
            raise InputError(f"source must be a string of at most {MAX_NAME_LENGTH} characters")
        self._patience = _check_seconds(patience, "patience")
        self._reporter = Reporter(node, sense, execute, source)
        self._services = LearnerServices(node, self._patience)
        self._acting = threading.Lock()

    def observe(self, state: State | Iterable[str] | None = None) -> None:
        """Publishes this state, or else one from `sense`. Any thread may call it at any time.

        A `State` keeps its stamp, if it has one.
        """
        self._connect_once()
        self._reporter.observe(state)

    def attempt(self, action: str, arguments: Iterable[str] = ()) -> Outcome:
        """Executes a command, and publishes it with its outcome and the states around it.

        If `execute` raises, the attempt is published as failed, and the exception goes on.
        """
        with self._act_alone():
            self._connect_once()
            return self._reporter.attempt(action, arguments)

    def begin_episode(self) -> None:
        """Says that the world was reset, so that what follows is not put down to an action."""
        self._reporter.begin_episode()

    def reach(
        self,
        goal: str | Iterable[str],
        *,
        explore: bool = True,
        actions: Iterable[str] | None = None,
        objects: Iterable[str] | None = None,
        max_attempts: int = 1000,
        timeout: float = 3600.0,
        on_plan: Callable[[list[Command]], object] | None = None,
    ) -> GoalResult:
        """Plans and acts until the goal holds, and returns a result that is true only then.

        The goal is a fluent or a PDDL formula, or a list of those. Without a plan, the robot
        tries what the learner suggests, unless `explore` is false. `actions` and `objects` are all
        that it may use for that; an object that no state lists needs its type, as in `cup - item`.
        `timeout` is in seconds of wall time, and does not interrupt `sense` or `execute`. `on_plan`
        gets the commands of each new plan, and an empty list whenever the robot goes exploring.
        """
        if not isinstance(max_attempts, Integral) or max_attempts < 0:
            raise InputError(f"max_attempts must be 0 or more, not {quoted(repr(max_attempts))}")
        if not (on_plan is None or callable(on_plan)):
            raise InputError("on_plan must be a function or None")
        errand = Errand(
            [goal] if isinstance(goal, str) else list_strings(goal, "the goal"),
            explore,
            _list_allowed(actions, "actions"),
            _list_allowed(objects, "objects"),
            max_attempts,
            _check_seconds(timeout, "timeout"),
            on_plan or (lambda _: None),
        )
        if find_planner() is None:
            raise ModuleNotFoundError("reach needs Fast Downward: pip install up-fast-downward")
        with self._act_alone():
            return Pursuit(self._reporter, self._services, errand).run()

    def _connect_once(self) -> None:
        """Waits for the learner before the first message. A later absence does not stop a robot."""
        if not self._reporter.is_connected:
            self._reporter.connect(self._patience)

    @contextmanager
    def _act_alone(self) -> Iterator[None]:
        """Refuses a second caller, since waiting could deadlock one that is in a callback."""
        if not self._acting.acquire(blocking=False):
            raise RuntimeError(
                "the robot does one thing at a time, and attempt or reach is running"
            )
        try:
            yield
        finally:
            self._acting.release()


def _check_seconds(seconds: float, name: str) -> float:
    if not (isinstance(seconds, Real) and seconds > 0):
        raise InputError(
            f"{name} must be a positive number of seconds, not {quoted(repr(seconds))}"
        )
    return float(seconds)


def _list_allowed(names: Iterable[str] | None, what: str) -> list[str]:
    """Returns the names for `suggest_action`, which would take an empty list to allow all."""
    allowed = [] if names is None else list_strings(names, what)
    if names is not None and not allowed:
        raise InputError(f"{what} is empty: pass None to allow all, or explore=False")
    return allowed
