"""Implements `strips-learner evaluate`, which scores a domain against the true one or logs."""

from __future__ import annotations

import argparse
import json
import logging
from dataclasses import replace

from ..formats.logs.recordings import find_recordings
from ..formats.pddl.domain import read_domain
from ..formats.pddl.problem import read_problem
from ..formats.pddl.vocabulary import parse_definition
from ..formats.text import read_text
from ..learner import Learner
from ..model.errors import InputError
from ..model.operators import Domain
from ..simulation.commanding import apply_commands
from ..simulation.held_out import HeldOutScore
from ..simulation.planning import find_planner, score_plans
from ..simulation.scores import Examination, score_text
from ..simulation.world import World, read_commands
from .loading import feed_recordings

_BEYOND_THE_PLANNER = (":durative-action", ":event", ":process")

_log = logging.getLogger(__name__)


def run(options: argparse.Namespace) -> None:
    """Prints all scores that the given inputs allow, as one JSON object."""
    if not (options.reference or options.traces) or (options.problems and not options.reference):
        raise InputError("give --reference (with --problems, if you have any), or --traces")
    learned = read_domain(options.learned)
    scores = _score_against_reference(learned, options) if options.reference else {}
    if options.traces:
        scores |= _score_against_traces(learned, options)
    print(json.dumps({name: round(value, 4) for name, value in scores.items()}))


def _score_against_reference(learned: Domain, options: argparse.Namespace) -> dict[str, float]:
    """Returns the scores of the text and, given problems, those of predictions and plans."""
    reference = read_domain(options.reference)
    commands = read_commands(options.commands, reference)
    if commands is None and not all(each.is_plain for each in learned.operators.values()):
        commands = learned.commands
    scores = score_text(apply_commands(reference, commands or {}), learned)
    if options.problems:
        problems = [read_problem(path, reference.vocabulary) for path in options.problems]
        examination = Examination([World(reference, problem, commands) for problem in problems])
        scores["f_score"] = examination.score_changes(learned)
        scores["applies"] = examination.score_applicability(learned)
        text = read_text(options.learned)
        _, sections = parse_definition(text, str(options.learned), "domain")
        if any(each.head in _BEYOND_THE_PLANNER for each in sections):
            _log.warning("the planner takes no durative actions or events, so plans are not scored")
        elif find_planner():
            scores |= score_plans(text, reference, options.problems, commands)
        else:
            _log.warning("no planner, so plans are not scored; pip install up-fast-downward")
    return scores


def _score_against_traces(learned: Domain, options: argparse.Namespace) -> dict[str, float]:
    """Returns the scores of predicted changes in logs that it was not learned from."""
    learner = Learner(replace(learned.vocabulary, actions=learned.commands))
    score = HeldOutScore(learned, learner)
    feed_recordings(learner, find_recordings(options.traces), options)
    if not score.transitions:
        raise InputError(
            f"{options.traces[0]}: no transitions to score: {learner.explain_unpaired()}"
        )
    return {f"held_out_{name}": value for name, value in score.compute_scores().items()}
