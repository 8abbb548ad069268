"""An event together with the place where it was read, for error messages."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...model.errors import InputError
from ...model.events import Event


class Record(NamedTuple):
    """One state or attempt of a log."""

    event: Event | InputError  # an error for a recorded message that could not be decoded
    origin: str  # the file; in a bag or journal, also the message's number
    line: int = 0  # zero where the input has no lines
    text: str = ""  # what was read, from that line on

    def locate(self, culprit: str = "") -> str:
        """Returns `file:line`, with the line that holds the text `culprit` if that is given."""
        if not self.line:
            return self.origin
        words = r"\s+".join(map(re.escape, culprit[:200].split()))
        found = re.search(rf"(?<![\w-]){words}(?![\w-])", self.text) if words else None
        lines_down = self.text.count("\n", 0, found.start()) if found else 0
        return f"{self.origin}:{self.line + lines_down}"
