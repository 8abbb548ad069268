"""Implements `strips-learner learn`, which learns a domain from logs, and writes it as PDDL."""

from __future__ import annotations

import argparse

from .loading import learn_from_inputs
from .output import check_output, write_output


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, and writes the domain."""
    check_output(options.output, [options.vocabulary, options.config, *options.inputs])
    write_output(options.output, learn_from_inputs(options).model.pddl)
