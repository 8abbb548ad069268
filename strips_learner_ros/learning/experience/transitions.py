"""Pairs each step with the one before it from the same source, and counts the transitions."""

from __future__ import annotations

import copy

from ...model.steps import Step


class TransitionCounter:
    """Counts transitions, which are attempts with a state right before and right after them."""

    def __init__(self) -> None:
        self.count = 0
        self._last_attempts: dict[str, Step] = {}  # by source, until its next step arrives

    def copy(self) -> TransitionCounter:
        """Returns a copy that can advance without affecting this counter."""
        twin = copy.copy(self)
        twin._last_attempts = self._last_attempts.copy()
        return twin

    def advance(self, step: Step) -> Step | None:
        """Takes the next step, and returns the step whose attempt led to it, if there is one."""
        previous = self._last_attempts.pop(step.source, None)
        if step.action:
            self._last_attempts[step.source] = step
        if previous is None or step.fresh:
            return None
        self.count += previous.reading is not None and step.reading is not None
        return previous
