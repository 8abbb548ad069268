"""Implements `strips-learner report`, which learns from logs, and shows the evidence as HTML."""

from __future__ import annotations

import argparse

from ..formats.logs import journal
from ..formats.logs.revisions import read_revisions
from ..formats.pddl.domain import read_domain
from ..report.learning_curve import LearningCurve
from ..report.page import render_page
from .loading import create_learner, feed_recordings, relearn_and_summarise
from .output import check_output, write_output


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, relearning on the way for the curve, and writes the page."""
    inputs = [options.vocabulary, options.reference, options.config, *options.inputs]
    check_output(options.output, inputs)
    reference = read_domain(options.reference) if options.reference else None
    learner, recordings = create_learner(options)
    curve = LearningCurve(learner)
    feed_recordings(curve, recordings, options)
    relearn_and_summarise(learner, options)
    journals = (journal.JournalReader(e.files[0]) for e in recordings if e.format is journal.FORMAT)
    revisions = [each for own in journals for each in read_revisions(own)]
    page = render_page(
        learner.model, learner.counts(), curve.compute_points(), reference, revisions
    )
    write_output(options.output, page)
