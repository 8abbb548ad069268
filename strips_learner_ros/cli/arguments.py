"""Declares every verb of the command line, with its flags.

It imports neither numba nor ROS, so that --help and errors in the flags are quick.
"""

from __future__ import annotations

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..model.babbling import EXAMPLES, BabblerSettings, Babbling, ReplaySettings
from ..model.node_settings import NodeSettings
from ..model.settings import Settings

PROGRAM = "strips-learner"
# For each verb that runs a node: its description, and the dataclasses that declare its parameters.
NODES = {
    "node": ("run the learner node", (NodeSettings, Settings)),
    "babble": ("run a simulated robot as a node", (BabblerSettings, Babbling)),
    "replay": ("play a bag to a learner node", (ReplaySettings,)),
}


def build_parser() -> argparse.ArgumentParser:
    """Returns the parser of all verbs. It puts the chosen one in the options as `verb`."""
    parser = argparse.ArgumentParser(
        prog=PROGRAM, description="Learn a PDDL domain from a robot's states and actions."
    )
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="VERB")

    def add_verb(name: str, description: str) -> argparse.ArgumentParser:
        return verbs.add_parser(name, help=description, description=description)

    verb = add_verb("learn", "learn a domain from traces, bags or journals")
    verb.add_argument("--output", type=Path, metavar="PDDL", help="default: standard output")
    _add_learning_arguments(verb)

    verb = add_verb("check", "replay your own domain over a log, and judge it")
    verb.add_argument("domain", type=Path, metavar="DOMAIN", help="the PDDL domain to check")
    verb.add_argument("--report", type=Path, metavar="HTML", help="also write a page")
    _add_learning_arguments(verb)

    verb = add_verb("repair", "mend your own domain by a log, with as few edits as will do")
    verb.add_argument("domain", type=Path, metavar="DOMAIN", help="the PDDL domain to mend")
    text = "it may be DOMAIN itself (default: standard output)"
    verb.add_argument("--output", type=Path, metavar="PDDL", help=text)
    text = "actions that must not be edited"
    verb.add_argument("--keep", action="append", default=[], metavar="ACTION,...", help=text)
    verb.add_argument("--report", type=Path, metavar="HTML", help="also write a page")
    _add_learning_arguments(verb)

    verb = add_verb("simulate", "let a simulated robot babble, and record it")
    verb.add_argument("domain", type=Path, metavar="DOMAIN")
    text = "episodes take them in turn"
    verb.add_argument("problems", nargs="+", type=Path, metavar="PROBLEM", help=text)
    text = "a file; a new folder for a bag, or for traces of several episodes"
    verb.add_argument("--output", type=Path, required=True, help=text)
    verb.add_argument(
        "--format",
        choices=("trace", "trajectory", "jsonl", "sqlite3", "mcap"),
        help="trace is open-world, trajectory closed-world; sqlite3 and mcap are bags "
        "(default: jsonl for a name that ends so, else trace)",
    )
    _add_settings(verb, Babbling)

    verb = add_verb("predict", "learn, then predict one attempt's effects as JSON")
    verb.add_argument("--action", required=True, help="such as '(stack a b)'")
    for value in ("true", "false"):
        text = f"a {value} fluent; may be repeated"
        verb.add_argument(f"--{value}", action="append", default=[], metavar="FLUENT", help=text)
    text = "unlisted fluents are false, not unknown"
    verb.add_argument("--closed-world", action="store_true", help=text)
    text = "ask the perceptrons, not the rules"
    verb.add_argument("--classifiers", action="store_true", help=text)
    _add_learning_arguments(verb)

    verb = add_verb("problem", "learn, then write a PDDL problem from the log's last state")
    text = "a fluent such as 'on a b', or a PDDL formula; may be repeated"
    verb.add_argument("--goal", action="append", required=True, help=text)
    verb.add_argument("--source", default="", help="the robot, where the log has several")
    verb.add_argument("--output", type=Path, metavar="PDDL", help="default: standard output")
    text = "also write the domain that the problem is for"
    verb.add_argument("--domain-output", type=Path, metavar="PDDL", help=text)
    _add_learning_arguments(verb)

    verb = add_verb("evaluate", "score a learned domain, as JSON")
    verb.add_argument("learned", type=Path, metavar="LEARNED")
    verb.add_argument("--reference", type=Path, metavar="PDDL", help="the true domain")
    text = "the true domain's problems, to predict and plan in"
    verb.add_argument("--problems", nargs="+", type=Path, metavar="PDDL", help=text)
    text = "traces, bags or journals that it was not learned from"
    verb.add_argument("--traces", nargs="+", type=Path, metavar="INPUT", help=text)
    text = "a vocabulary that says which of the true domain's parameters the commands keep"
    verb.add_argument("--commands", default="", metavar="PDDL", help=text)
    _add_topic_flags(verb)

    verb = add_verb("report", "learn, and show the evidence as one HTML page")
    verb.add_argument("--output", type=Path, metavar="HTML", help="default: standard output")
    verb.add_argument("--reference", type=Path, metavar="PDDL", help="a domain to compare with")
    _add_learning_arguments(verb)

    for name, (description, kinds) in NODES.items():
        verb = add_verb(name, description)
        verb.usage = "%(prog)s [--ros-args -p NAME:=VALUE ...]"
        verb.formatter_class = argparse.RawDescriptionHelpFormatter
        verb.epilog = "parameters:\n" + "\n".join(
            f"  {each.name} ({each.default!r}): {each.metadata['description']}"
            for kind in kinds
            for each in fields(kind)
        )

    verb = add_verb("demo", "watch a learner beside a babbling robot")
    verb.add_argument("--world", choices=EXAMPLES, default="blocks")
    verb.add_argument("--steps", type=int, default=2000, metavar="N")
    return parser


def collect_given_settings(options: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """Returns the values of those fields of the dataclass `kind` whose flags were given."""
    values = {each.name: getattr(options, each.name) for each in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def _add_learning_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the inputs, the vocabulary, the parameter file and the learner's settings."""
    text = "a trace, bag or journal, or a folder of them"
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=text)
    text = "a domain that gives the names; else they are discovered"
    parser.add_argument("--vocabulary", type=Path, metavar="PDDL", help=text)
    text = "the node's parameter file; flags override it"
    parser.add_argument("--config", type=Path, metavar="YAML", help=text)
    _add_topic_flags(parser)
    _add_settings(parser, Settings)


def _add_topic_flags(parser: argparse.ArgumentParser) -> None:
    """Adds the flags that choose among a bag's topics."""
    for kind in ("state", "action"):
        text = f"where a bag has several topics of {kind}s"
        parser.add_argument(f"--{kind}-topic", default="", metavar="TOPIC", help=text)


def _add_settings(parser: argparse.ArgumentParser, kind: Any) -> None:
    """Adds a flag for each field of the settings dataclass `kind`.

    A flag that is not given stays None, so that it does not override a parameter file.
    """
    for each in fields(kind):
        flag, choices = f"--{each.name.replace('_', '-')}", each.metadata.get("choices")
        text = f"{each.metadata['description']} (default: {each.default})"
        if isinstance(each.default, bool):
            parser.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        else:
            metavar = None if choices else {int: "N", float: "X"}.get(type(each.default), "NAME")
            parser.add_argument(
                flag, type=type(each.default), choices=choices, metavar=metavar, help=text
            )
