"""The verb `check`, which judges a written domain by a log."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from .loading import add_learning_arguments, create_learner, describe_inputs, feed_recordings
from .options import add_verb, check_output, write_output

FITS, MISFIT, CANNOT_TELL = 0, 1, 3


def register(verbs: Any) -> None:
    """Adds the verb and its flags to the command line."""
    parser = add_verb(verbs, "check", run, "replay your own domain over a log, and judge it")
    parser.add_argument("domain", type=Path, metavar="DOMAIN", help="the PDDL domain to check")
    parser.add_argument("--report", type=Path, metavar="HTML", help="also write a page")
    add_learning_arguments(parser)


def run(options: argparse.Namespace) -> int:
    """Prints the verdict, and returns it as the exit status."""
    from ..formats.pddl.domain import read_domain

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
        from ..report.page import render_check

        write_output(options.report, render_check(domain.vocabulary.name, verdict))
    return FITS if verdict.fits else MISFIT if verdict.sure else CANNOT_TELL
