"""Attempts with a state right before and right after them."""

from __future__ import annotations

import copy

from ...model.steps import Step


class Transitions:
    def __init__(self) -> None:
        self.count = 0
        self._open: dict[str, Step] = {}

    def copy(self) -> Transitions:
        twin = copy.copy(self)
        twin._open = self._open.copy()
        return twin

    def advance(self, step: Step) -> Step | None:
        """The step whose attempt led to this one, if any."""
        previous = self._open.pop(step.source, None)
        if step.action:
            self._open[step.source] = step
        if previous is None or step.fresh:
            return None
        self.count += previous.reading is not None and step.reading is not None
        return previous
