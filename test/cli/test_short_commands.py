"""The verbs on a robot that is told less than its actions need."""

import json

import pytest
from support.commanded import HOUSEHOLD_COMMANDS

from strips_learner_ros.cli.main import main

DOMAIN, PROBLEM, GOAL = (
    HOUSEHOLD_COMMANDS.with_name(f"{name}.pddl") for name in ("domain", "babble", "solve-1")
)
TOLD = ("--vocabulary", HOUSEHOLD_COMMANDS)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        assert main(list(map(str, arguments))) == 0
        return capsys.readouterr()

    options = ("--steps", 1500, "--policy", "mixed", "--commands", HOUSEHOLD_COMMANDS)
    call("simulate", DOMAIN, PROBLEM, *options, "--output", "run.trace")
    return call


def test_from_the_log_to_plans_that_work(cli, tmp_path):
    assert "(:action (put))" in (tmp_path / "run.trace").read_text()
    assert "the domain fits" in cli("learn", *TOLD, "--output", "learned", "run.trace").err
    truth = ("--reference", DOMAIN, "--commands", HOUSEHOLD_COMMANDS, "--problems", GOAL)
    scores = json.loads(cli("evaluate", "learned", *truth, "--traces", "run.trace").out)
    assert (scores["f_score"], scores["held_out_f_score"]) == (1, 1)
    assert (scores["solved"], scores["false_plans"]) == (1, 0)


def test_the_report_explains_derived_parameters(cli):
    page = cli("report", *TOLD, "run.trace").out
    assert page.index("The domain fits") < page.index("(robot-in ?room)")


def test_the_verdict_warns_without_them(cli):
    said = cli("learn", *TOLD, "--no-derive-parameters", "run.trace").err
    assert "does not fit" in said
    assert "`robot-in` changed" in said
