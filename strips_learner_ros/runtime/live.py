"""A learner that is left running: it keeps a journal, and relearns in a second process.

This is all of the node that needs no ROS.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ..formats.logs.journal import JournalEntry
from ..formats.logs.revisions import (
    FACT,
    MOST_REVISIONS,
    Revision,
    encode_revisions,
    read_revisions,
)
from ..formats.pddl.vocabulary import parse_vocabulary, warn_of_bodies
from ..formats.pddl.written import WrittenDomain
from ..formats.text import read_text
from ..learning.learner import LearnerCore
from ..learning.results import Model
from ..learning.revisions import describe_revision
from ..model.errors import InputError
from ..model.settings import Settings
from ..stream.journal import Journal
from .checkpoint import Checkpoint
from .relearn_runner import RelearnRecord, RelearnRunner

Waiter = Callable[[str], None]  # is called when a relearn ends, with why it failed, or else with ""

_CHECKPOINT_SECONDS, _CHECKPOINT_EVENTS = 600, 10_000  # both must have passed
_SAVING = 0.02  # the most of its time that the node spends on checkpoints of new domains
_FAILURES_BEFORE_SLIDING = 3  # of relearns, in a row


class LiveLearner:
    """A `LearnerCore` with its journal, its checkpoint and its relearning process.

    Call it from one thread: first `restore`, and then `poll` about every second. `wake` is called
    from another thread when `poll` has work to do at once. `pddl` is the domain to publish, and
    `version` goes up whenever that changes. `revisions` says how it changed. An `initial_domain` is
    published at once, and relearns repair it.
    """

    def __init__(
        self,
        vocabulary: Path | None,
        journal: Path | None,
        settings: Settings,
        wake: Callable[[], None],
        initial_domain: Path | None = None,
    ) -> None:
        self._vocabulary_text = read_text(vocabulary) if vocabulary else ""
        self._vocabulary = (
            parse_vocabulary(self._vocabulary_text, str(vocabulary)) if vocabulary else None
        )
        self._initial_text, self._initial = "", None
        if initial_domain:
            self._initial_text = read_text(initial_domain)
            self._initial = WrittenDomain(self._initial_text, str(initial_domain))
            self._vocabulary = self._vocabulary or self._initial.domain.command_vocabulary
        elif self._vocabulary:
            warn_of_bodies(self._vocabulary, vocabulary)
        self.runner = RelearnRunner(wake)
        self.learner = self._make_blank_learner(settings)
        self.journal = Journal(journal, self._vocabulary) if journal else None
        facts = self.journal.stored.facts if self.journal else {}
        self.pddl, self.version = facts.get("domain", ""), int(facts.get("domain_version", 0))
        stored = facts.get("vocabulary"), facts.get("initial_domain", "")
        if stored != (self._vocabulary_text, self._initial_text):
            self.pddl, self.version = self._initial_text, self.version + bool(initial_domain)
        self.revisions = read_revisions(self.journal.stored) if self.journal else []
        self._waiters: list[Waiter] = []  # to be answered by the next relearn
        self._answering: list[Waiter] = []  # to be answered by the running one
        self._checkpoint: Checkpoint | None = None
        self._saved_at, self._events_unsaved = time.monotonic(), 0
        self._saved_version, self._saving_took = self.version, 0.0

    @property
    def is_relearn_due(self) -> bool:
        """Tells whether a periodic relearn may begin, and has anything to do."""
        learner, runner = self.learner, self.runner
        return runner.is_available and runner.is_stale(learner) and learner.counts().attempts > 0

    @property
    def last_relearn(self) -> RelearnRecord:
        """Tells when the last relearn ended, how long it took, and whether it failed."""
        return self.runner.last

    def restore(self) -> None:
        """Takes in all that the journal holds, and only then begins to write to it.

        It waits for a relearn only if the checkpoint lacks the domain that was last published.
        """
        if self.journal is None:
            return
        self.journal.stored.verify()
        checkpoint, settings = Checkpoint(self.journal, self.learner), self.learner.settings
        self.learner, batch = checkpoint.load() or (self.learner, 0)
        self.learner.configure(**asdict(settings))
        self.learner.slides_in_relearn = False  # no relearn runs meanwhile
        for entry in self.journal.stored.entries(batch):
            with suppress(InputError):
                self._learn(entry)
        if self.journal.needs_break:
            self._learn(None)
        self.journal.start()
        self._checkpoint = checkpoint
        self._note_facts()
        self.learner.slides_in_relearn, restored = True, self.learner.model
        if restored.attempts and restored.pddl == self.pddl:
            self.relearn()
        elif self.learner.counts().attempts and self.runner.relearn_now(self.learner):
            self._update_domain(restored)

    def receive(self, entry: JournalEntry) -> None:
        """Journals and learns an event, or None for a break in the recording.

        A rejected event raises `InputError`. It is journalled all the same, so that it can be
        learned from once the vocabulary is mended.
        """
        if self.journal:
            self.journal.append(entry)
        self._learn(entry)
        if self._must_slide:
            self.relearn()

    def relearn(self, waiter: Waiter | None = None) -> None:
        """Begins a relearn, unless one runs. `waiter` is answered by the next that begins."""
        if waiter:
            self._waiters.append(waiter)
        if not self.runner.is_busy:
            self._answering, self._waiters = self._waiters, []
            self.runner.begin(self.learner)

    def poll(self, publish: Callable[[], None]) -> None:
        """Collects a finished relearn and calls `publish` for it, and retries what has failed."""
        self.runner.end_if_overdue()
        if self.runner.has_result:
            self._finish_relearn(publish)
        elif self.runner.is_late:
            self._slide_without_a_fit()
        self.runner.replace_dead_worker()
        if self._waiters or self._must_slide:
            self.relearn()

    def reset(self) -> Path | None:
        """Forgets everything, and returns where the old journal now is, if there was one.

        If the old journal cannot be kept, it raises `InputError` and forgets nothing.
        """
        try:
            archived = self.journal.archive() if self.journal else None
            self.learner = self._make_blank_learner(self.learner.settings)
            self.revisions = []  # they stay with the old journal
            self._publish_as_next(["all that was learned is forgotten: the node was reset"])
        finally:
            if self.journal:  # even a failed reset may have begun a new file
                self._note_facts()
                self.journal.flush()
        return archived

    def close(self) -> None:
        """Writes the journal and the checkpoint, and ends the relearning process."""
        if self._events_unsaved or self.version != self._saved_version:
            self._save_checkpoint()
        self.runner.close()
        if self.journal:
            self.journal.close()

    @property
    def _must_slide(self) -> bool:
        """Tells whether the window is overfull. A relearn then chooses which attempts stay."""
        return self.learner.experience.window.is_overdue and self.runner.is_available

    def _finish_relearn(self, publish: Callable[[], None]) -> None:
        """Adopts and publishes the model, then answers its waiters, and saves a due checkpoint."""
        before = self.learner.model
        if self.runner.collect(self.learner):
            self._update_domain(before)
            publish()
        elif self.runner.failures >= _FAILURES_BEFORE_SLIDING:
            self._slide_without_a_fit()
        waiters, self._answering = self._answering, []
        for waiter in waiters:
            waiter(self.last_relearn.problem)
        waited = time.monotonic() - self._saved_at
        is_old = waited > _CHECKPOINT_SECONDS and self._events_unsaved > _CHECKPOINT_EVENTS
        if is_old or (self.version != self._saved_version and self._saving_took < _SAVING * waited):
            self._save_checkpoint()

    def _slide_without_a_fit(self) -> None:
        """Slides the window although no relearn has chosen what to keep: memory must not grow."""
        window = self.learner.experience.window
        window.slide(lambda *_: window.kept)

    def _make_blank_learner(self, settings: Settings) -> LearnerCore:
        learner = LearnerCore(self._vocabulary, **asdict(settings))
        learner.slides_in_relearn = True
        if self._initial:
            learner.start_from(self._initial)
        return learner

    def _learn(self, entry: JournalEntry) -> None:
        """Gives an event or a break to the learner, without journalling it."""
        self._events_unsaved += 1
        if entry is None:
            self.learner.end_recording()
        else:
            self.learner.add(entry)

    def _update_domain(self, before: Model) -> None:
        """Makes the learner's domain the one to publish, in place of the model `before`."""
        if self.pddl and before.pddl != self.pddl:
            self._publish_as_next(["it was learned again from the journal, after a restart"])
        elif self.pddl != self.learner.model.pddl:
            self._publish_as_next(describe_revision(before, self.learner.model))

    def _publish_as_next(self, differences: Sequence[str]) -> None:
        """Gives the learner's domain a version of its own if it is new, and notes why."""
        if (model := self.learner.model).pddl != self.pddl:
            self.pddl, self.version = model.pddl, self.version + 1
            revision = Revision(self.version, time.time_ns(), model.attempts, differences)
            self.revisions = [*self.revisions, revision][-MOST_REVISIONS:]
            self._note_facts()

    def _note_facts(self) -> None:
        """Stores in the journal what a restart needs besides the events."""
        if self.journal:
            self.journal.note("vocabulary", self._vocabulary_text)
            self.journal.note("initial_domain", self._initial_text)
            self.journal.note("domain", self.pddl)
            self.journal.note("domain_version", str(self.version))
            self.journal.note(FACT, encode_revisions(self.revisions))
            self.journal.note_names(self.learner.vocabulary)

    def _save_checkpoint(self) -> None:
        if self.journal and self._checkpoint and self.journal.flush():
            began = time.monotonic()
            self._checkpoint.save(self.learner, self.runner.background)
            self._saved_at, self._events_unsaved = time.monotonic(), 0
            self._saved_version, self._saving_took = self.version, self._saved_at - began
