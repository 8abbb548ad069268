"""Implements `strips-learner problem`, which poses a goal from the last state of a log."""

from __future__ import annotations

import argparse
import sys

from ..model.errors import InputError
from .loading import learn_from_inputs
from .output import check_output, write_output


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, writes the problem and any domain, and says what is in the way."""
    inputs = [options.vocabulary, options.config, *options.inputs]
    check_output(options.output, inputs)
    check_output(options.domain_output, inputs)
    if (
        options.output
        and options.domain_output
        and (options.output.resolve() == options.domain_output.resolve())
    ):
        raise InputError(f"{options.output}: cannot take both the problem and the domain")
    learner = learn_from_inputs(options)
    sources = learner.list_sources()
    source = options.source or (sources[0] if len(sources) == 1 else "")
    problem = learner.problem(options.goal, source=source)
    if options.domain_output:
        write_output(options.domain_output, learner.model.pddl)
    write_output(options.output, problem)
    lines = [f"no chain of operators reaches {each}" for each in problem.unreachable]
    lines += [*problem.obstacles, problem.remark, "the goal already holds" * problem.reached]
    for line in filter(None, lines):
        print(line, file=sys.stderr)
