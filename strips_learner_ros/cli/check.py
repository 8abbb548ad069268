"""Implements `strips-learner check`, which judges a written domain by a log."""

from __future__ import annotations

import argparse

from ..formats.pddl.written import WrittenDomain
from ..formats.verbatim import read_verbatim
from ..learner import Learner
from ..learning.results import Verdict
from ..model.errors import InputError
from ..model.operators import Domain
from ..report.page import render_check
from .loading import create_learner, describe_inputs, feed_recordings
from .output import check_output, write_output

FITS, MISFIT, CANNOT_TELL = 0, 1, 3


def run(options: argparse.Namespace) -> int:
    """Prints the verdict, and returns it as the exit status."""
    inputs = [options.domain, options.vocabulary, options.config, *options.inputs]
    check_output(options.report, inputs)
    written = WrittenDomain(read_verbatim(options.domain).text, str(options.domain))
    verdict = load_log(options, written.domain, takes_any_command=False).review(written).judge()
    print(*verdict.lines(), sep="\n")
    if options.report:
        write_output(options.report, render_check(written.domain.vocabulary.name, verdict))
    return get_exit_status(verdict)


def load_log(options: argparse.Namespace, domain: Domain, takes_any_command: bool) -> Learner:
    """Returns a learner that has read the inputs, under the domain's names unless it has others.

    A command that those names lack is an error, unless the learner `takes_any_command`.
    """
    learner, recordings = create_learner(options, domain.command_vocabulary)
    learner.admit_commands(domain, takes_any_command)
    feed_recordings(learner, recordings, options, learner.scan)
    if not learner.counts().transitions:
        raise InputError(f"{describe_inputs(options)}: nothing pairs: {learner.explain_unpaired()}")
    return learner


def get_exit_status(verdict: Verdict) -> int:
    """Returns the exit status that stands for a verdict."""
    return FITS if verdict.fits else MISFIT if verdict.sure else CANNOT_TELL
