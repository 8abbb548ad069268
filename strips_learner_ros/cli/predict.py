"""Implements `strips-learner predict`, which learns and then predicts an attempt's effects."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict

from ..model.events import State
from .loading import learn_from_inputs


def run(options: argparse.Namespace) -> None:
    """Learns from the inputs, and prints the prediction for the given state as JSON."""
    state = State(options.true, options.false, options.closed_world)
    learner = learn_from_inputs(options)
    prediction = learner.predict(options.action, (), state, classifiers=options.classifiers)
    print(json.dumps(asdict(prediction), indent=2))
