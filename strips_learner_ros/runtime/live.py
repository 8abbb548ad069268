"""A learner that is left running: it keeps a journal, and relearns on a second thread."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ..formats.journal_format import Entry
from ..formats.pddl_vocabulary import parse_vocabulary
from ..formats.text import read_text
from ..learning.learner import Learner
from ..model.errors import InputError
from ..model.events import Event
from ..model.settings import Settings
from ..stream.journal import Journal
from .checkpoint import Checkpoint
from .handover import Handover, RelearnRecord

Waiter = Callable[[str], None]  # is told why the relearn failed; nothing if it did not

_CHECKPOINT_SECONDS, _CHECKPOINT_EVENTS = 600, 10_000  # both must have passed


class LiveLearner:
    """Call it from one thread. `wake` is called from the other when `poll` has work to do."""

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
        self.journal = Journal(journal, self._vocabulary) if journal else None
        facts = self.journal.stored.facts if self.journal else {}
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
        return not handover.busy and handover.is_stale(learner) and learner.counts().attempts > 0

    @property
    def last_relearn(self) -> RelearnRecord:
        return self._handover.last

    def restore(self) -> None:
        """Take in all that the journal holds, and only then begin to write to it."""
        if self.journal:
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
            if self.learner.counts().attempts:
                self._handover.relearn_here(self.learner)
                self._note_model(self.learner.model.pddl)
        self.learner.slides_in_relearn = True

    def receive(self, entry: Entry) -> None:
        """A rejected event raises `InputError`. It is journalled too, for a mended vocabulary."""
        if self.journal:
            self.journal.append(entry)
        self._learn(entry)
        if self.learner.experience.history.overdue and not self.last_relearn.problem:
            self.relearn()

    def relearn(self, waiter: Waiter | None = None) -> None:
        """Begin one, unless one runs. A waiter is answered by one that began after it asked."""
        if waiter:
            self._waiters.append(waiter)
        if not self._handover.busy:
            self._answering, self._waiters = self._waiters, []
            self._handover.begin(self.learner)

    def poll(self, publish: Callable[[], None]) -> None:
        """Take over a finished relearn, publish it, and then answer its waiters."""
        if not self._handover.ready:
            return
        if self._handover.collect(self.learner):
            self._note_model(self.learner.model.pddl)
            publish()
        waiters, self._answering = self._answering, []
        for waiter in waiters:
            waiter(self.last_relearn.problem)
        waited = time.monotonic() - self._saved_at
        if waited > _CHECKPOINT_SECONDS and self._events_unsaved > _CHECKPOINT_EVENTS:
            self._save_checkpoint()
        if self._waiters:
            self.relearn()

    def reset(self) -> Path | None:
        """Forget everything. Returns where the old journal now is."""
        archived = None
        if self.journal:
            if not self.journal.flush():
                raise InputError(self.journal.problem)
            archived = self.journal.archive()
            self.journal = Journal(self.journal.path, self._vocabulary)
        self.learner = self._blank(self.learner.settings)
        self.learner.slides_in_relearn = True
        if self.journal:
            self._start(self.journal)
        self._note_model(self.learner.model.pddl)
        return archived

    def close(self) -> None:
        if self.journal:
            self.journal.flush()
        self._handover.wake = lambda: None
        if self._checkpoint and self._events_unsaved:
            self._save_checkpoint()
        self._handover.worker.shutdown()
        if self.journal:
            self.journal.close()

    def _blank(self, settings: Settings) -> Learner:
        return Learner(self._vocabulary, **asdict(settings))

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
            if self.journal:
                self.journal.note("domain", pddl)
                self.journal.note("domain_version", str(self.version))
                self.journal.note_names(self.learner.vocabulary)

    def _save_checkpoint(self) -> None:
        if self.journal and self._checkpoint and self.journal.flush():
            snapshot = Checkpoint.snapshot(self.learner, self.journal.last_batch)
            self._handover.worker.submit(self._checkpoint.save, snapshot)
            self._saved_at, self._events_unsaved = time.monotonic(), 0
