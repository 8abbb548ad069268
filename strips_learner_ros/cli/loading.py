"""The inputs and settings that every verb that learns takes."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..formats.logs import journal
from ..formats.logs.recordings import Recording, find_recordings
from ..formats.pddl.vocabulary import parse_vocabulary, read_vocabulary
from ..model.errors import InputError, unknown_name
from ..model.events import Scan
from ..model.node_settings import NodeSettings
from ..model.settings import Settings
from ..model.timing import describe_timings
from ..model.vocabulary import Vocabulary
from ..stream.feeding import EventSink, feed
from .options import add_settings, collect_given_settings

if TYPE_CHECKING:
    from ..learner import Learner

Item = TypeVar("Item")


def add_topic_flags(parser: argparse.ArgumentParser) -> None:
    for kind in ("state", "action"):
        parser.add_argument(
            f"--{kind}-topic",
            default="",
            metavar="TOPIC",
            help=f"where a bag has several topics of {kind}s",
        )


def add_learning_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="a trace, bag or journal, or a folder of them",
    )
    parser.add_argument(
        "--vocabulary",
        type=Path,
        metavar="PDDL",
        help="a domain that gives the names; else they are discovered",
    )
    parser.add_argument(
        "--config", type=Path, metavar="YAML", help="the node's parameter file; flags override it"
    )
    add_topic_flags(parser)
    add_settings(parser, Settings)


class Progress:
    """A count on standard error, for work that takes more than a moment."""

    def __init__(self, unit: str) -> None:
        self._unit, self._count = unit, 0
        self._terminal = sys.stderr.isatty()
        self._period = 0.2 if self._terminal else 2.0
        self._due = time.monotonic() + self._period

    def track(self, items: Iterable[Item], label: object) -> Iterator[Item]:
        for item in items:
            self._count += 1
            if self._count % 64 == 0 and time.monotonic() > self._due:
                self._due = time.monotonic() + self._period
                end = "\x1b[K\r" if self._terminal else "\n"
                print(f"{label}: {self._count} {self._unit}", end=end, file=sys.stderr, flush=True)
            yield item
        if self._terminal:
            print("\x1b[K", end="", file=sys.stderr)


def create_learner(
    options: argparse.Namespace, default: Vocabulary | None = None
) -> tuple[Learner, list[Recording]]:
    """An empty learner, and what to feed it. `default` is the vocabulary unless one is named."""
    settings = _configured(options.config) | collect_given_settings(options, Settings)
    configured_vocabulary = settings.pop("vocabulary", "")
    path = options.vocabulary or (
        configured_vocabulary and Path(configured_vocabulary).expanduser()
    )
    Settings(**settings)
    recordings = find_recordings(options.inputs)
    vocabulary = read_vocabulary(path) if path else default or _vocabulary_of_journal(recordings)
    from ..learner import Learner

    try:
        return Learner(vocabulary, **settings), recordings
    except InputError as error:
        if error.culprit == "domain_name" and options.domain_name is None:
            from ..formats.config import locate_parameter

            path = locate_parameter(options.config, error.culprit)
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def feed_recordings(
    listener: EventSink,
    recordings: Iterable[Recording],
    options: argparse.Namespace,
    scan: Scan | None = None,
) -> None:
    progress = Progress("messages")
    for recording in recordings:
        records = recording.records(options.state_topic, options.action_topic, scan)
        feed(listener, recording, progress.track(records, recording.files[0]))


def describe_inputs(options: argparse.Namespace) -> str:
    return f"{options.inputs[0]}{' and the other inputs' if options.inputs[1:] else ''}"


def relearn_and_summarise(learner: Learner, options: argparse.Namespace) -> None:
    """Relearn, and say what went into it."""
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
    parts = [f"{counts.transitions} transitions"]
    parts += [
        f"{n} {name}" for name in ("rejected", "lost", "ignored") if (n := getattr(counts, name))
    ]
    parts += [] if model.noise is None else [f"estimated noise {model.noise:.3f}"]
    print(", ".join(parts), file=sys.stderr)
    if timing := describe_timings(model.timings):
        print(f"timing: {timing}", file=sys.stderr)
    for action in model.actions.values():
        if not action.operator.effects:
            print(
                f"{action.operator.signature.name} is barred from plans: {action.why_barred}",
                file=sys.stderr,
            )
    if model.verdict:
        print(*model.verdict.lines(), sep="\n", file=sys.stderr)


def learn_from_inputs(options: argparse.Namespace) -> Learner:
    learner, recordings = create_learner(options)
    feed_recordings(learner, recordings, options, learner.scan)
    relearn_and_summarise(learner, options)
    return learner


def _configured(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    from ..formats.config import locate_parameter, read_parameters

    values = read_parameters(path)
    ours, nodes = ({each.name for each in fields(kind)} for kind in (Settings, NodeSettings))
    try:
        if strays := sorted(values.keys() - ours - nodes - {"use_sim_time"}):
            raise unknown_name("parameter", strays[0], ours | nodes)
        Settings(**{name: values[name] for name in values.keys() & ours})
        NodeSettings(**{name: values[name] for name in values.keys() & nodes})
    except InputError as error:
        raise InputError(f"{locate_parameter(path, error.culprit)}: {error}") from None
    return {name: values[name] for name in values.keys() & {*ours, "vocabulary"}}


def _vocabulary_of_journal(recordings: Iterable[Recording]) -> Vocabulary | None:
    """A journal remembers the vocabulary that its node had."""
    for path in (each.files[0] for each in recordings if each.format is journal.FORMAT):
        if text := journal.JournalReader(path).facts.get("vocabulary"):
            return parse_vocabulary(text, f"{path} (its vocabulary)")
    return None
