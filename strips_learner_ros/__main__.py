"""Runs the command line, for `python -m strips_learner_ros`."""

from .cli.main import run

run()
