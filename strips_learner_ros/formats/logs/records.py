"""An event together with where it was read."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...model.errors import InputError
from ...model.events import Event


class Record(NamedTuple):
    """`event` is an error for a recorded message that could not be decoded."""

    event: Event | InputError
    origin: str
    line: int = 0  # zero where the input has no lines
    text: str = ""  # what was read, from that line on

    def place(self, culprit: str = "") -> str:
        if not self.line:
            return self.origin
        if not culprit:
            return f"{self.origin}:{self.line}"
        words = r"\s+".join(map(re.escape, culprit[:200].split()))
        found = re.search(rf"(?<![\w-]){words}(?![\w-])", self.text) if words else None
        lines_down = self.text.count("\n", 0, found.start()) if found else 0
        return f"{self.origin}:{self.line + lines_down}"
