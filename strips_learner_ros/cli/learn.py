"""Implements `strips-learner learn`, which learns a domain from logs, and writes it as PDDL."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .loading import add_learning_arguments, learn_from_inputs
from .options import add_verb, check_output, write_output


def register(verbs: Any) -> None:
    """Adds this verb and its flags to the command line's parser."""
    parser = add_verb(verbs, "learn", run, "learn a domain from traces, bags or journals")
    parser.add_argument("--output", type=Path, metavar="PDDL", help="default: standard output")
    add_learning_arguments(parser)


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, and writes the domain."""
    check_output(options.output, [options.vocabulary, options.config, *options.inputs])
    write_output(options.output, learn_from_inputs(options).model.pddl)
