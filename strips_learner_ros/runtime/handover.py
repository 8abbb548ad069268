"""Run relearns in the worker, one at a time, and hand their results back."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

from ..learning.learner import Learner
from .worker import Reply, Worker

_LONGEST_PAUSE = 60  # seconds after a failure; the first pause is one, and each is twice the last
_log = logging.getLogger(__name__)


@dataclass
class RelearnRecord:
    finished: float = 0.0  # seconds since 1970
    duration: float = 0.0
    problem: str = ""


@dataclass(frozen=True)
class _Running:
    learner: Learner
    revision: int
    began: float
    reply: Future[Reply]


class Handover:
    """Call it from one thread. `wake` is called from the other when `collect` has a result."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self.last = RelearnRecord()
        self.failures = 0  # in a row
        self.worker = Worker()
        self.background = ThreadPoolExecutor(1, "handover")  # it waits for the worker
        self._paused_until = 0.0
        self._replacing: Future[None] | None = None
        self._running: _Running | None = None
        self._learned: tuple[Learner, int] | None = None

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def available(self) -> bool:
        """For a relearn that no one asked for. Those pause after a failure."""
        return not self.busy and time.monotonic() >= self._paused_until

    @property
    def ready(self) -> bool:
        return self._running is not None and self._running.reply.done()

    def is_stale(self, learner: Learner) -> bool:
        """Whether a relearn could give something new, or show that a problem is over."""
        return self._learned != (learner, learner.revision) or bool(self.last.problem)

    def relearn_here(self, learner: Learner) -> None:
        learner.relearn()
        self._learned = learner, learner.revision

    def begin(self, learner: Learner) -> None:
        began = time.monotonic()
        reply = self.background.submit(self.worker.relearn, learner.snapshot())
        self._running = _Running(learner, learner.revision, began, reply)
        reply.add_done_callback(lambda _: self._wake())

    def collect(self, learner: Learner) -> bool:
        """Whether the learner took a new model: not if the relearn failed, or was another's."""
        running, self._running = self._running, None
        assert running is not None
        reply = running.reply.result()
        self.last = RelearnRecord(time.time(), time.monotonic() - running.began)
        for warning in reply.warnings:
            _log.warning("%s", warning)
        if reply.relearned is None:
            self._note_failure(reply.problem)
            return False
        self.failures, self._paused_until = 0, 0.0
        if running.learner is not learner:
            return False
        learner.adopt(reply.relearned)
        self._learned = learner, running.revision
        return True

    def replace_dead_worker(self) -> None:
        """Between relearns; `collect` tells of a death during one."""
        if self.busy or (self._replacing and not self._replacing.done()):
            return
        if self.worker.has_died:
            self._note_failure(self.worker.end())
        if self.failures and self.available and self.worker.pid is None:
            self._replacing = self.background.submit(self.worker.start)

    def close(self) -> None:
        """Gives up a relearn that runs, and waits for what else is in the background."""
        self._wake = lambda: None
        self.worker.interrupt()
        self.background.shutdown()
        self.worker.end()

    def _note_failure(self, cause: str) -> None:
        self.last = replace(self.last, problem=f"relearning failed: {cause}")
        self._paused_until = time.monotonic() + min(2**self.failures, _LONGEST_PAUSE)
        self.failures += 1
