"""Runs relearns in the worker process, one at a time, and gives their results to the learner.

It also gives up a relearn that hangs, replaces a worker that has died, and pauses after failures.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

from ..learning.learner import LearnerCore
from .worker import Worker, WorkerReply

_LONGEST_PAUSE = 60  # seconds after a failure; the first pause is one, and each is twice the last
# A relearn is given up after so many times the length of the last, but not before so many seconds.
# The first may have to compile. Each one that is given up doubles the time of the next.
_TIMES_THE_USUAL, _SHORTEST_WAIT, _FIRST_WAIT = 10, 60.0, 600.0
_log = logging.getLogger(__name__)


@dataclass
class RelearnRecord:
    """How the last relearn went."""

    finished: float = 0.0  # seconds since 1970
    duration: float = 0.0  # seconds
    problem: str = ""  # why it failed; empty if it did not


@dataclass(frozen=True)
class _RunningRelearn:
    """A relearn that was sent to the worker, and is not yet collected."""

    learner: LearnerCore
    revision: int  # of the learner, when the relearn began
    began: float
    reply: Future[WorkerReply]


class RelearnRunner:
    """Begins relearns and collects them. Call it from one thread.

    `wake` is called from a background thread when `collect` has a result.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self.last = RelearnRecord()
        self.failures = 0  # in a row
        self.worker = Worker()
        self.background = ThreadPoolExecutor(1, "relearn")  # it waits for the worker
        self._paused_until = 0.0
        self._deadline = _FIRST_WAIT  # the seconds that a relearn may take
        self._given_up = False  # whether the running relearn was ended for taking longer
        self._replacing: Future[None] | None = None
        self._running: _RunningRelearn | None = None
        # The learner, and its revision, that the last model was learned from.
        self._learned: tuple[LearnerCore, int] | None = None

    @property
    def is_busy(self) -> bool:
        """Tells whether a relearn has begun and is not yet collected."""
        return self._running is not None

    @property
    def is_available(self) -> bool:
        """Tells whether a relearn that no one asked for may begin. Those pause after a failure."""
        return not self.is_busy and time.monotonic() >= self._paused_until

    @property
    def has_result(self) -> bool:
        """Tells whether a relearn has finished, so that `collect` will not wait."""
        return self._running is not None and self._running.reply.done()

    def is_stale(self, learner: LearnerCore) -> bool:
        """Returns whether a relearn could give something new, or show that a problem is over."""
        return self._learned != (learner, learner.revision) or bool(self.last.problem)

    @property
    def is_late(self) -> bool:
        """Tells whether the running relearn has used half of its time."""
        return self._elapsed > self._deadline / 2

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._running.began if self._running else 0.0

    def relearn_now(self, learner: LearnerCore) -> bool:
        """Runs a relearn and waits for it. Returns whether the learner took a new model."""
        self.begin(learner)
        while self._running and not self.has_result:
            wait([self._running.reply], timeout=1)
            self.end_if_overdue()
        return self.collect(learner)

    def end_if_overdue(self) -> None:
        """Kills the worker if its relearn has run past the deadline."""
        if self._elapsed > self._deadline and not self.has_result:
            self._given_up = True
            self.worker.kill()

    def begin(self, learner: LearnerCore) -> None:
        """Sends a snapshot of the learner to the worker, without waiting."""
        began = time.monotonic()
        reply = self.background.submit(self.worker.relearn, learner.snapshot())
        self._running = _RunningRelearn(learner, learner.revision, began, reply)
        reply.add_done_callback(lambda _: self._wake())

    def collect(self, learner: LearnerCore) -> bool:
        """Gives the finished relearn's model to the learner, and returns whether it did.

        It does not if the relearn failed, or if it was begun for a learner that has since been
        reset.
        """
        running, self._running = self._running, None
        assert running is not None
        reply = running.reply.result()
        self.last = RelearnRecord(time.time(), time.monotonic() - running.began)
        for warning in reply.warnings:
            _log.warning("%s", warning)
        given_up, self._given_up = self._given_up, False
        if reply.relearned is None:
            hung = f"the relearning process gave no answer in {self._deadline:.0f} s, and was ended"
            self._note_failure(hung if given_up else reply.problem)
            self._deadline *= 1 + given_up
            return False
        self._deadline = max(_TIMES_THE_USUAL * self.last.duration, _SHORTEST_WAIT)
        self.failures, self._paused_until = 0, 0.0
        if running.learner is not learner:
            return False
        learner.adopt(reply.relearned)
        self._learned = learner, running.revision
        return True

    def replace_dead_worker(self) -> None:
        """Starts a new worker if the last died between relearns. `collect` notices other deaths."""
        if self.is_busy or (self._replacing and not self._replacing.done()):
            return
        if self.worker.has_died:
            self._note_failure(self.worker.end())
        if self.failures and self.is_available and self.worker.pid is None:
            self._replacing = self.background.submit(self.worker.start)

    def close(self) -> None:
        """Gives up a running relearn, and waits for any other work in the background."""
        self._wake = lambda: None
        self.worker.interrupt()
        self.background.shutdown()
        self.worker.end()

    def _note_failure(self, cause: str) -> None:
        """Records the cause, and pauses the relearns that no one asked for."""
        self.last = replace(self.last, problem=f"relearning failed: {cause}")
        self._paused_until = time.monotonic() + min(2**self.failures, _LONGEST_PAUSE)
        self.failures += 1
