"""Implements `strips-learner predict`, which learns and then predicts an attempt's effects."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from typing import Any

from ..model.events import State
from .loading import add_learning_arguments, learn_from_inputs
from .options import add_verb


def register(verbs: Any) -> None:
    """Adds this verb and its flags to the command line's parser."""
    parser = add_verb(verbs, "predict", run, "learn, then predict one attempt's effects as JSON")
    parser.add_argument("--action", required=True, help="such as '(stack a b)'")
    for value in ("true", "false"):
        text = f"a {value} fluent; may be repeated"
        parser.add_argument(f"--{value}", action="append", default=[], metavar="FLUENT", help=text)
    parser.add_argument(
        "--closed-world", action="store_true", help="unlisted fluents are false, not unknown"
    )
    parser.add_argument(
        "--classifiers", action="store_true", help="ask the perceptrons, not the rules"
    )
    add_learning_arguments(parser)


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, and prints the prediction for the given state as JSON."""
    state = State(options.true, options.false, options.closed_world)
    learner = learn_from_inputs(options)
    prediction = learner.predict(options.action, (), state, classifiers=options.classifiers)
    print(json.dumps(asdict(prediction), indent=2))
