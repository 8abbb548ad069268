"""`strips-learner predict`"""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from typing import Any

from ..model.events import State
from .loading import add_learning_arguments, learn_from_inputs
from .options import add_verb


def register(verbs: Any) -> None:
    parser = add_verb(verbs, "predict", run, "learn, then predict one attempt's effects as JSON")
    parser.add_argument("--action", required=True, help="such as '(stack a b)'")
    for value in ("true", "false"):
        parser.add_argument(
            f"--{value}",
            action="append",
            default=[],
            metavar="FLUENT",
            help=f"a {value} fluent; may be repeated",
        )
    parser.add_argument(
        "--closed-world", action="store_true", help="unlisted fluents are false, not unknown"
    )
    parser.add_argument(
        "--classifiers", action="store_true", help="ask the perceptrons, not the rules"
    )
    add_learning_arguments(parser)


def run(options: argparse.Namespace) -> None:
    state = State(options.true, options.false, options.closed_world)
    prediction = learn_from_inputs(options).predict(
        options.action, (), state, classifiers=options.classifiers
    )
    print(json.dumps(asdict(prediction), indent=2))
