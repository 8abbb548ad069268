"""Implements `strips-learner simulate`, which records a simulated robot as a log."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from ..formats.logs.json_lines import format_json_lines
from ..formats.logs.traces import format_trace
from ..formats.pddl.domain import read_domain
from ..formats.pddl.problem import read_problem
from ..formats.text import replace_atomically, write_text
from ..model.babbling import Babbling
from ..model.errors import InputError
from ..model.events import Event
from ..simulation.babbler import babble
from ..simulation.world import World, read_commands
from .arguments import collect_given_settings
from .loading import ProgressMeter
from .output import check_output


def run(options: argparse.Namespace) -> None:
    """Checks that the format can hold what is asked for, and writes the run."""
    babbling, output = Babbling(**collect_given_settings(options, Babbling)), options.output
    kind = options.format or ("jsonl" if output.suffix == ".jsonl" else "trace")
    check_output(output, [options.domain, *options.problems, Path(babbling.commands)])
    if options.problems[1:] and not babbling.episode_length:
        raise InputError("several problems need --episode-length")
    if kind == "trajectory" and babbling.seen < 1:
        raise InputError(
            "a trajectory cannot leave fluents unknown; use --format trace with --seen"
        )
    if babbling.outcomes and kind in ("trace", "trajectory"):
        raise InputError("a trace has no place for outcomes; use --format jsonl, sqlite3 or mcap")
    if babbling.frames and kind in ("trace", "trajectory"):
        raise InputError("a trace has no stamps for --frames; use --format jsonl, sqlite3 or mcap")
    domain = read_domain(options.domain)
    commands = read_commands(babbling.commands, domain)
    worlds = [World(domain, read_problem(e, domain.vocabulary), commands) for e in options.problems]
    events = ProgressMeter().track(babble(worlds, babbling), output)
    if kind in ("sqlite3", "mcap"):
        from ..formats.logs.bags import write_bag  # rosbags may be missing

        write_bag(output, events, kind)
    elif kind == "jsonl":
        write_text(output, format_json_lines(events))
    elif 0 < babbling.episode_length < babbling.steps:
        _write_episodes(output, events, kind == "trajectory")
    else:
        write_text(output, format_trace(events, kind == "trajectory"))


def _write_episodes(folder: Path, events: Iterable[Event], closed_world: bool) -> None:
    """Writes one trace for each episode into a new folder."""
    if folder.exists():
        raise InputError(f"{folder} exists already; several episodes need a new folder")
    with replace_atomically(folder) as scratch:
        scratch.mkdir()
        for episode, own in groupby(events, lambda event: event.episode):
            (scratch / f"{episode:04}.trace").write_text(format_trace(own, closed_world))
