"""Turns the command line's inputs and settings into a trained learner."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from ..formats.config import locate_parameter, read_parameters
from ..formats.logs import journal
from ..formats.logs.recordings import Recording, find_recordings
from ..formats.pddl.vocabulary import parse_vocabulary, read_vocabulary, warn_of_bodies
from ..learner import Learner
from ..model.errors import InputError, unknown_name
from ..model.events import Scan
from ..model.node_settings import NodeSettings
from ..model.settings import Settings
from ..model.timing import describe_timings
from ..model.vocabulary import Vocabulary
from ..stream.feeding import EventSink, feed
from .arguments import collect_given_settings

Item = TypeVar("Item")


class ProgressMeter:
    """Shows a count of messages on standard error, for work that takes more than a moment."""

    def __init__(self) -> None:
        self._count = 0
        self._terminal = sys.stderr.isatty()
        self._period = 0.2 if self._terminal else 2.0
        self._due = time.monotonic() + self._period

    def track(self, items: Iterable[Item], label: object) -> Iterator[Item]:
        """Yields the items, and now and then shows `label` with the count of all items so far."""
        for item in items:
            self._count += 1
            if self._count % 64 == 0 and time.monotonic() > self._due:
                self._due = time.monotonic() + self._period
                end = "\x1b[K\r" if self._terminal else "\n"
                print(f"{label}: {self._count} messages", end=end, file=sys.stderr, flush=True)
            yield item
        if self._terminal:
            print("\x1b[K", end="", file=sys.stderr)


def create_learner(
    options: argparse.Namespace, default: Vocabulary | None = None
) -> tuple[Learner, list[Recording]]:
    """Returns an empty learner with the chosen settings, and the recordings to feed it.

    Its vocabulary is the first of these that there is: the flag's, the parameter file's, a
    journal's, and `default`. Without any, the names are discovered.
    """
    settings = _read_configured_settings(options.config) | collect_given_settings(options, Settings)
    configured = settings.pop("vocabulary", "")
    path = options.vocabulary or (configured and Path(configured).expanduser())
    Settings(**settings)  # rejects bad settings before any log is opened
    recordings = find_recordings(options.inputs)
    vocabulary = read_vocabulary(path) if path else _read_journal_vocabulary(recordings) or default
    if path and vocabulary and not default:
        warn_of_bodies(vocabulary, path)
    try:
        return Learner(vocabulary, **settings), recordings
    except InputError as error:  # name the file that the mistake came from
        if error.culprit == "domain_name" and options.domain_name is None:
            path = locate_parameter(options.config, error.culprit)
        raise (error.locate(str(path)) if path else error) from None


def feed_recordings(
    sink: EventSink,
    recordings: Iterable[Recording],
    options: argparse.Namespace,
    scan: Scan | None = None,
) -> None:
    """Gives every event of the recordings to the sink, and shows the progress.

    `scan` is the learner's fast reader of a trace's states, if the sink can take its results.
    """
    progress = ProgressMeter()
    for recording in recordings:
        records = recording.records(options.state_topic, options.action_topic, scan)
        feed(sink, recording, progress.track(records, recording.files[0]))


def describe_inputs(options: argparse.Namespace) -> str:
    """Returns a short name for the inputs, with which to begin an error message."""
    return f"{options.inputs[0]}{' and the other inputs' if options.inputs[1:] else ''}"


def relearn_and_summarise(learner: Learner, options: argparse.Namespace) -> None:
    """Learns a model from what the learner was fed, and prints a summary to standard error.

    It raises `InputError` if the inputs had nothing to learn from. That includes inputs in which
    "nothing pairs": no action has both a state before it and a state after it.
    """
    counts, inputs = learner.counts(), describe_inputs(options)
    if not (counts.attempts and counts.states):
        raise InputError(
            f"{inputs}: nothing to learn from: "
            f"{counts.states} usable state(s) and {counts.attempts} action(s)"
        )
    if not counts.transitions and (mistake := learner.intake.describe_pairing_mistake()):
        raise InputError(f"{inputs}: nothing pairs: {mistake}")
    model = learner.relearn()
    # Without transitions, states that are a few actions apart may still teach something.
    if not (counts.transitions or any(each.effects for each in model.operators.values())):
        raise InputError(f"{inputs}: nothing pairs: {learner.explain_unpaired()}")
    print(*_summarise(learner), sep="\n", file=sys.stderr)


def _summarise(learner: Learner) -> Iterator[str]:
    """Yields lines on the messages, the noise, the timing, barred actions and the verdict.

    A barred action is one that is kept out of all plans. The verdict says whether the learned
    domain fits the log.
    """
    model, counts = learner.model, learner.counts()
    parts = [f"{counts.transitions} transitions"]
    for name in ("rejected", "lost", "ignored"):
        if count := getattr(counts, name):
            parts.append(f"{count} {name}")
    if model.noise is not None:
        parts.append(f"estimated noise {model.noise:.3f}")
    yield ", ".join(parts)
    if timing := describe_timings(model.timings):
        yield f"timing: {timing}"
    for action in model.actions.values():
        if not action.operator.effects:
            yield f"{action.operator.signature.name} is barred from plans: {action.why_barred}"
    if model.verdict:
        yield from model.verdict.lines()


def learn_from_inputs(options: argparse.Namespace) -> Learner:
    """Returns a learner that has read all the inputs and relearned."""
    learner, recordings = create_learner(options)
    feed_recordings(learner, recordings, options, learner.scan)
    relearn_and_summarise(learner, options)
    return learner


def _read_configured_settings(path: Path | None) -> dict[str, Any]:
    """Checks a node's whole parameter file, and returns the learner's settings and vocabulary."""
    if path is None:
        return {}
    values = read_parameters(path)
    learner_names, node_names = (
        {each.name for each in fields(kind)} for kind in (Settings, NodeSettings)
    )
    try:
        if unknown := sorted(values.keys() - learner_names - node_names - {"use_sim_time"}):
            raise unknown_name("parameter", unknown[0], learner_names | node_names)
        Settings(**{name: values[name] for name in values.keys() & learner_names})
        NodeSettings(**{name: values[name] for name in values.keys() & node_names})
    except InputError as error:
        raise error.locate(locate_parameter(path, error.culprit)) from None
    return {name: values[name] for name in values.keys() & {*learner_names, "vocabulary"}}


def _read_journal_vocabulary(recordings: Iterable[Recording]) -> Vocabulary | None:
    """Returns the vocabulary of the first journal whose node was given one, if any."""
    for path in (each.files[0] for each in recordings if each.format is journal.FORMAT):
        if text := journal.JournalReader(path).facts.get("vocabulary"):
            return parse_vocabulary(text, f"{path} (its vocabulary)")
    return None
