"""Implements `strips-learner report`, which learns from logs, and shows the evidence as HTML."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ..formats.pddl.domain import read_domain
from .loading import add_learning_arguments, create_learner, feed_recordings, relearn_and_summarise
from .options import add_verb, check_output, write_output


def register(verbs: Any) -> None:
    """Adds this verb and its flags to the command line's parser."""
    parser = add_verb(verbs, "report", run, "learn, and show the evidence as one HTML page")
    parser.add_argument("--output", type=Path, metavar="HTML", help="default: standard output")
    parser.add_argument("--reference", type=Path, metavar="PDDL", help="a domain to compare with")
    add_learning_arguments(parser)


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, relearning on the way for the curve, and writes the page."""
    inputs = [options.vocabulary, options.reference, options.config, *options.inputs]
    check_output(options.output, inputs)
    reference = read_domain(options.reference) if options.reference else None
    learner, recordings = create_learner(options)
    from ..report.learning_curve import LearningCurve
    from ..report.page import render_page

    curve = LearningCurve(learner)
    feed_recordings(curve, recordings, options)
    relearn_and_summarise(learner, options)
    page = render_page(learner.model, learner.counts(), curve.compute_points(), reference)
    write_output(options.output, page)
