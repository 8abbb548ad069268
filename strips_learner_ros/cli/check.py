"""Implements `strips-learner check`, which judges a written domain by a log."""

from __future__ import annotations

import argparse

from ..formats.pddl.domain import read_domain
from ..model.errors import InputError
from ..report.page import render_check
from .loading import create_learner, describe_inputs, feed_recordings
from .output import check_output, write_output

FITS, MISFIT, CANNOT_TELL = 0, 1, 3


def run(options: argparse.Namespace) -> int:
    """Prints the verdict, and returns it as the exit status."""
    inputs = [options.domain, options.vocabulary, options.config, *options.inputs]
    check_output(options.report, inputs)
    domain = read_domain(options.domain)
    learner, recordings = create_learner(options, domain.command_vocabulary)
    feed_recordings(learner, recordings, options, learner.scan)
    if not learner.counts().transitions:
        raise InputError(f"{describe_inputs(options)}: nothing pairs: {learner.explain_unpaired()}")
    verdict = learner.check_written(domain, str(options.domain))
    print(*verdict.lines(), sep="\n")
    if options.report:
        write_output(options.report, render_check(domain.vocabulary.name, verdict))
    return FITS if verdict.fits else MISFIT if verdict.sure else CANNOT_TELL
