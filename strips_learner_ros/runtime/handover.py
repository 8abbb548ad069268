"""Run relearns in the background, one at a time, and hand their results back."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from ..learning.learner import Learner
from ..learning.relearn import Relearned

_LONGEST_PAUSE = 60  # seconds after a failure; the first pause is one, and each is twice the last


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
    result: Future[Relearned]


class Handover:
    """Call it from one thread. `wake` is called from the other when `collect` has a result."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.wake = wake
        self.last = RelearnRecord()
        # At a lower priority it would be set aside while it holds the GIL, and stall all else.
        self.worker = ThreadPoolExecutor(1, "relearn")
        self.failures = 0  # in a row
        self._paused_until = 0.0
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
        return self._running is not None and self._running.result.done()

    def is_stale(self, learner: Learner) -> bool:
        """Whether a relearn could give something new."""
        return self._learned != (learner, learner.revision)

    def relearn_here(self, learner: Learner) -> None:
        learner.relearn()
        self._learned = learner, learner.revision

    def begin(self, learner: Learner) -> None:
        began = time.monotonic()
        result = self.worker.submit(learner.snapshot().run)
        self._running = _Running(learner, learner.revision, began, result)
        result.add_done_callback(lambda _: self.wake())

    def collect(self, learner: Learner) -> bool:
        """Whether the learner took a new model: not if the relearn failed, or was another's."""
        running, self._running = self._running, None
        assert running is not None
        error = running.result.exception()
        problem = f"relearning failed: {type(error).__name__}: {error}" if error else ""
        self.last = RelearnRecord(time.time(), time.monotonic() - running.began, problem)
        self._paused_until = time.monotonic() + min(2**self.failures, _LONGEST_PAUSE) * bool(error)
        self.failures = self.failures + 1 if error else 0
        if error or running.learner is not learner:
            return False
        learner.adopt(running.result.result())
        self._learned = learner, running.revision
        return True
