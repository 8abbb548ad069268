"""Defines the public `Learner`, which adds to the learner's core everything that opens a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .formats.logs.recordings import find_recordings
from .formats.pddl.domain import read_domain
from .formats.pddl.vocabulary import read_vocabulary
from .learning.learner import LearnerCore
from .learning.results import Verdict
from .model.vocabulary import Vocabulary
from .stream.feeding import feed


class Learner(LearnerCore):
    """Learns STRIPS operators from states and attempts. Use it from one thread at a time.

    `vocabulary` is the path of a PDDL domain; without one, the names are discovered. The keyword
    arguments are the fields of `Settings`. Bad input raises `InputError` and changes nothing.
    """

    def __init__(
        self, vocabulary: Vocabulary | str | os.PathLike[str] | None = None, **settings: Any
    ) -> None:
        if vocabulary is not None and not isinstance(vocabulary, Vocabulary):
            vocabulary = read_vocabulary(vocabulary)
        super().__init__(vocabulary, **settings)

    def read(
        self, *paths: str | os.PathLike[str], state_topic: str = "", action_topic: str = ""
    ) -> None:
        """Adds every state and attempt in these trace files, bags, journals, or folders of them."""
        for recording in find_recordings(map(Path, paths)):
            feed(self, recording, recording.records(state_topic, action_topic, self.scan))

    def check(self, domain: str | os.PathLike[str]) -> Verdict:
        """Replays the PDDL domain at this path over all that has arrived, and judges it."""
        return self.check_written(read_domain(Path(domain)), str(domain))
