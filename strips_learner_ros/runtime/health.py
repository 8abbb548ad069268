"""Judges how a running learner is doing, for the node's diagnostics."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

from ..learning.command_status import CommandStatus, list_command_statuses
from ..learning.experience.intake import Counts
from ..learning.learner import LearnerCore
from ..model.timing import Timing, describe_timings
from ..stream.pairing_diagnosis import TELLING_ATTEMPTS
from .live import LiveLearner

_RECENT = 10.0  # seconds for which a mishap keeps the warning on
_ACTIONS_ALONE, _STATES_ALONE = 3.0, 30.0  # seconds of one topic without the other
_FIRST_ALONE = 3.0  # the same, where the other has never been heard
_UNPAIRED = 3.0  # seconds for which one topic may lag before that counts as a problem


@dataclass(frozen=True)
class Health:
    """The content of the node's diagnostic status, and of one for each command."""

    values: dict[str, object]  # as listed under Diagnostics in docs/reference.md
    errors: list[str]  # failures of the relearn or of the journal
    warnings: list[str]  # lasting problems that this check found
    mishaps: list[str]  # single incidents that were noted lately
    commands: Sequence[CommandStatus] = ()


class HealthMonitor:
    """Compares the learner's counts from one check to the next, and remembers recent mishaps.

    `loss_advice` is added to the warning that messages are being lost.
    """

    def __init__(self, loss_advice: str = "") -> None:
        self._loss_advice = loss_advice and f"; {loss_advice}"
        self.rejected_requests = 0
        # By kind: until when it is shown, and its text.
        self._mishaps: dict[str, tuple[float, str]] = {}
        self._lost_at = -_RECENT
        self._previous: Counts | None = None
        self._checked = time.monotonic()
        # By topic: the first and the last time that it was heard without the other.
        self._alone: dict[str, tuple[float, float]] = {}
        self._last_paired: Counts | None = None  # when the transitions last changed
        self._unpaired_since: float | None = None

    def note_mishap(self, kind: str, text: str, lasting: bool = False) -> None:
        """Shows the text in place of its kind's last: briefly, or for good if `lasting`."""
        self._mishaps[kind] = (float("inf") if lasting else time.monotonic() + _RECENT, text)

    def check(self, live: LiveLearner, delay: float) -> Health:
        """Returns the present health. `delay` is the seconds for which messages wait unread."""
        now, counts = time.monotonic(), live.learner.counts()
        previous, self._previous = self._previous or counts, counts
        states, attempts = counts.states - previous.states, counts.attempts - previous.attempts
        rate, self._checked = (states + attempts) / max(now - self._checked, 1e-3), now
        if counts.lost > previous.lost:
            self._lost_at = now
        if states and attempts:
            self._mishaps.pop("qos", None)
        self._track_lone_topic("states", states, attempts, now)
        self._track_lone_topic("actions", attempts, states, now)
        warnings = []
        if now < self._lost_at + _RECENT:
            warnings.append(f"messages are being lost: {counts.lost} so far{self._loss_advice}")
        for topic, other, patience, heard in (
            ("states", "actions", _STATES_ALONE, counts.attempts),
            ("actions", "states", _ACTIONS_ALONE, counts.states),
        ):
            first, last = self._alone.get(topic, (now, now))
            if (last - first >= patience) if heard else (now - first >= _FIRST_ALONE):
                warnings.append(f"{topic} arrive without {other}")
        warnings += self._check_pairing(live.learner, counts, now)
        if (verdict := live.learner.model.verdict) and (verdict.problems or verdict.mistake):
            warnings.append(str(verdict))
        errors = [live.last_relearn.problem, live.journal.problem if live.journal else ""]
        values = self._collect_values(live, counts) | {"backlog": round(delay * rate)}
        mishaps = [text for until, text in self._mishaps.values() if until > now]
        return Health(
            values,
            [*filter(None, errors)],
            warnings,
            mishaps,
            [*list_command_statuses(live.learner.model)],
        )

    def start_from(self, counts: Counts) -> None:
        """Takes these counts as the baseline, as after a restart or a reset."""
        self._previous, self._alone = counts, {}
        self._last_paired = self._unpaired_since = None

    def _check_pairing(self, learner: LearnerCore, counts: Counts, now: float) -> list[str]:
        """Returns a warning if states and actions have failed to pair for some seconds."""
        if self._last_paired is None or counts.transitions != self._last_paired.transitions:
            self._last_paired = counts
        problem, then = learner.intake.describe_pairing_problem(counts), self._last_paired
        both_came = min(counts.attempts - then.attempts, counts.states - then.states)
        if not problem and both_came >= TELLING_ATTEMPTS:
            problem = f"nothing pairs any more: {learner.explain_unpaired()}"
        if not problem:
            self._unpaired_since = None
        elif self._unpaired_since is None:
            self._unpaired_since = now
        elif now - self._unpaired_since >= _UNPAIRED:
            return [problem]
        return []

    def _track_lone_topic(self, topic: str, own: int, others: int, now: float) -> None:
        """Updates `_alone`, given the new messages on this topic and on the other."""
        if others > 0:
            self._alone.pop(topic, None)
        elif own > 0:
            self._alone[topic] = (self._alone.get(topic, (now, now))[0], now)

    def _collect_values(self, live: LiveLearner, counts: Counts) -> dict[str, object]:
        """Returns the diagnostic values, all but the backlog."""
        model, relearn = live.learner.model, live.last_relearn
        verdict = model.verdict
        finished = time.strftime("%Y-%m-%dT%H:%M:%S+00:00", time.gmtime(relearn.finished))
        return {
            "transitions": counts.transitions,
            "rejected": counts.rejected + self.rejected_requests,
            "rejected_requests": self.rejected_requests,
            "lost": counts.lost,
            "ignored": counts.ignored,
            "states": counts.states,
            "actions": counts.attempts,
            "noise": "unknown" if model.noise is None else f"{model.noise:.4f}",
            "verdict": ". ".join([str(verdict), *verdict.notes]) if verdict else "none",
            "timing": describe_timings(model.timings) or str(Timing()),
            "barred": "; ".join(
                f"{each.operator.signature.name}: {each.why_barred}"
                for each in model.actions.values()
                if not each.operator.effects
            ),
            "domain_version": live.version,
            "last_relearn": finished if relearn.finished else "never",
            "last_relearn_duration": f"{relearn.duration:.3f}",
            "journal": live.journal.path if live.journal else "",
            "journal_dropped": live.journal.dropped if live.journal else 0,
        }
