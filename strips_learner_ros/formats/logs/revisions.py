"""Writes and reads the changes of the published domain, which a journal keeps among its facts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NamedTuple

from ...model.errors import InputError
from .journal import JournalReader

FACT = "revisions"  # the name of the row in the journal's table of facts
MOST_REVISIONS = 500  # the latest so many are kept


class Revision(NamedTuple):
    """One new version of the published domain."""

    version: int
    time: int  # when it was published, in nanoseconds since 1970
    attempts: int  # that the robot had made by then
    differences: Sequence[str]  # from the version before, each with its reason


def encode_revisions(revisions: Sequence[Revision]) -> str:
    """Returns the revisions as the JSON text that the journal stores."""
    return json.dumps([each._asdict() for each in revisions])


def read_revisions(journal: JournalReader) -> list[Revision]:
    """Returns a journal's revisions, the oldest first. That of an earlier release has none."""
    try:
        return [Revision(**each) for each in json.loads(journal.facts.get(FACT, "[]"))]
    except (ValueError, TypeError):
        raise InputError(f"{journal.path}: the journal is corrupt: its list of {FACT}") from None
