"""Defines the public `Learner`, which adds to the learner's core everything that opens a file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .formats.logs.recordings import find_recordings
from .formats.pddl.vocabulary import read_vocabulary
from .formats.pddl.written import WrittenDomain
from .formats.verbatim import read_verbatim
from .learning.learner import LearnerCore
from .learning.results import Repair, Verdict
from .model.errors import InputError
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
        """Judges the PDDL domain at this path by all that has arrived."""
        return self.review(self._read_written(domain)).judge()

    def repair(self, domain: str | os.PathLike[str], keep: Iterable[str] = ()) -> Repair:
        """Returns the text of the domain at this path, with the edits that the log calls for.

        The actions in `keep` are not edited. The file stays as it is.
        """
        return self.review(self._read_written(domain, keep)).repair()

    def _read_written(
        self, path: str | os.PathLike[str], keep: Iterable[str] = ()
    ) -> WrittenDomain:
        if isinstance(keep, str):
            raise InputError("keep must be a list of strings")
        return WrittenDomain(read_verbatim(Path(path)).text, str(path), keep)
