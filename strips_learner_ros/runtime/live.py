"""A learner that is left running: it keeps a journal, and relearns in a second process."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

from ..formats.logs.journal import Entry
from ..formats.pddl.vocabulary import parse_vocabulary
from ..formats.text import read_text
from ..learning.learner import LearnerCore
from ..model.errors import InputError
from ..model.events import Event
from ..model.settings import Settings
from ..stream.journal import Journal
from .awaited_journal import AwaitedJournal
from .checkpoint import Checkpoint
from .handover import Handover, RelearnRecord

Waiter = Callable[[str], None]  # is told why the relearn failed; nothing if it did not

_CHECKPOINT_SECONDS, _CHECKPOINT_EVENTS = 600, 10_000  # both must have passed
_FAILURES_BEFORE_SLIDING = 3  # of relearns, in a row


class LiveLearner:
    """Call it from one thread, and `poll` about every second. `wake` is called from another
    thread when `poll` has work to do at once."""

    def __init__(
        self,
        vocabulary: Path | None,
        journal: Path | None,
        settings: Settings,
        wake: Callable[[], None],
    ) -> None:
        self._vocabulary_text = read_text(vocabulary) if vocabulary else ""
        self._vocabulary = (
            parse_vocabulary(self._vocabulary_text, str(vocabulary)) if vocabulary else None
        )
        self._handover = Handover(wake)
        self.learner = self._blank(settings)
        opened = Journal(journal, self._vocabulary) if journal else None
        self.journal: Journal | AwaitedJournal | None = opened
        facts = opened.stored.facts if opened else {}
        same_names = facts.get("vocabulary") == self._vocabulary_text
        self.pddl = facts.get("domain", "") if same_names else ""
        self.version = int(facts.get("domain_version", 0))
        self._waiters: list[Waiter] = []  # for the next relearn
        self._answering: list[Waiter] = []  # by the one that runs
        self._checkpoint: Checkpoint | None = None
        self._saved_at, self._events_unsaved = time.monotonic(), 0

    @property
    def due(self) -> bool:
        """Whether a periodic relearn has anything to do."""
        learner, handover = self.learner, self._handover
        return handover.available and handover.is_stale(learner) and learner.counts().attempts > 0

    @property
    def last_relearn(self) -> RelearnRecord:
        return self._handover.last

    @property
    def worker_pid(self) -> int | None:
        return self._handover.worker.pid

    def restore(self) -> None:
        """Take in all that the journal holds, and only then begin to write to it."""
        if isinstance(self.journal, Journal):
            self.journal.stored.verify()
            checkpoint = self._checkpoint_for(self.journal)
            settings, batch = self.learner.settings, 0
            if found := checkpoint.load(self.journal.last_batch):
                self.learner, batch = found
                self.learner.configure(**asdict(settings))
            self.learner.slides_in_relearn = False
            for entry in self.journal.stored.entries(batch):
                with suppress(InputError):
                    self._learn(entry)
            self._start(self.journal)
            if self.learner.counts().attempts and self._handover.relearn_now(self.learner):
                self._note_model(self.learner.model.pddl)
        self.learner.slides_in_relearn = True

    def receive(self, entry: Entry) -> None:
        """A rejected event raises `InputError`. It is journalled too, for a mended vocabulary."""
        if self.journal:
            self.journal.append(entry)
        self._learn(entry)
        if self._must_slide:
            self.relearn()

    def relearn(self, waiter: Waiter | None = None) -> None:
        """Begin one, unless one runs. A waiter is answered by one that began after it asked."""
        if waiter:
            self._waiters.append(waiter)
        if not self._handover.busy:
            self._answering, self._waiters = self._waiters, []
            self._handover.begin(self.learner)

    def poll(self, publish: Callable[[], None]) -> None:
        """Take over a finished relearn, and try again what has failed."""
        self._open_awaited_journal()
        self._handover.end_if_overdue()
        if self._handover.ready:
            self._finish_relearn(publish)
        elif self._handover.is_late:
            self._slide_without_a_fit()
        self._handover.replace_dead_worker()
        if self._waiters or self._must_slide:
            self.relearn()

    def reset(self) -> Path | None:
        """Forget everything. Returns where the old journal now is.

        If that cannot be kept, it raises `InputError` and forgets nothing.
        """
        self._open_awaited_journal()
        archived = None
        try:
            if self.journal:
                archived = self._archive(self.journal)
            self.learner = self._blank(self.learner.settings)
            self.learner.slides_in_relearn = True
            self._note_model(self.learner.model.pddl)
        finally:
            self._open_awaited_journal()
        return archived

    def close(self) -> None:
        self._open_awaited_journal()
        if isinstance(self.journal, Journal):
            self.journal.flush()
        if self._events_unsaved:
            self._save_checkpoint()
        self._handover.close()
        if isinstance(self.journal, Journal):
            self.journal.close()

    @property
    def _must_slide(self) -> bool:
        return self.learner.experience.window.is_overdue and self._handover.available

    def _finish_relearn(self, publish: Callable[[], None]) -> None:
        """Its waiters are answered once it is published."""
        if self._handover.collect(self.learner):
            self._note_model(self.learner.model.pddl)
            publish()
        elif self._handover.failures >= _FAILURES_BEFORE_SLIDING:
            self._slide_without_a_fit()
        waiters, self._answering = self._answering, []
        for waiter in waiters:
            waiter(self.last_relearn.problem)
        waited = time.monotonic() - self._saved_at
        if waited > _CHECKPOINT_SECONDS and self._events_unsaved > _CHECKPOINT_EVENTS:
            self._save_checkpoint()

    def _slide_without_a_fit(self) -> None:
        """That would pick the attempts worth keeping, but memory must not grow."""
        window = self.learner.experience.window
        window.slide(lambda *_: window.kept)

    def _archive(self, journal: Journal | AwaitedJournal) -> Path:
        if isinstance(journal, AwaitedJournal) or not journal.flush():
            raise InputError(journal.problem)
        self.journal = AwaitedJournal(journal.path)  # archiving closes it, even where it fails
        return journal.archive()

    def _open_awaited_journal(self) -> None:
        if not isinstance(awaited := self.journal, AwaitedJournal):
            return
        try:
            with ExitStack() as on_failure:
                journal = Journal(awaited.path, self._vocabulary)
                on_failure.callback(journal.close)
                self._start(journal)
                on_failure.pop_all()
        except (InputError, OSError) as error:
            awaited.problem = f"no journal is being written: {error}"
            return
        awaited.hand_over(journal)
        self.journal = journal
        self._journal_model()

    def _blank(self, settings: Settings) -> LearnerCore:
        return LearnerCore(self._vocabulary, **asdict(settings))

    def _checkpoint_for(self, journal: Journal) -> Checkpoint:
        blank = self._blank(self.learner.settings)
        return Checkpoint(journal.path, journal.stored.facts.get("id", ""), blank)

    def _start(self, journal: Journal) -> None:
        journal.start()
        journal.note("vocabulary", self._vocabulary_text)
        journal.note_names(self.learner.vocabulary)
        self._checkpoint = self._checkpoint_for(journal)

    def _learn(self, entry: Event | None) -> None:
        self._events_unsaved += 1
        if entry is None:
            self.learner.end_recording()
        else:
            self.learner.add(entry)

    def _note_model(self, pddl: str) -> None:
        if pddl != self.pddl:
            self.pddl, self.version = pddl, self.version + 1
            self._journal_model()

    def _journal_model(self) -> None:
        if isinstance(self.journal, Journal):
            self.journal.note("domain", self.pddl)
            self.journal.note("domain_version", str(self.version))
            self.journal.note_names(self.learner.vocabulary)

    def _save_checkpoint(self) -> None:
        if isinstance(self.journal, Journal) and self._checkpoint and self.journal.flush():
            snapshot = Checkpoint.snapshot(self.learner, self.journal.last_batch)
            self._handover.background.submit(self._checkpoint.save, snapshot)
            self._saved_at, self._events_unsaved = time.monotonic(), 0
