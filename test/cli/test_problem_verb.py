"""The verb `problem`."""

from dataclasses import replace

from support.worlds import BLOCKS, BLOCKS_DOMAIN, run

from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.logs.json_lines import format_json_lines
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.model.fluents import format_atom


def test_it_poses_the_goal_from_the_last_state_of_the_log(tmp_path, capsys):
    events, log = [replace(each, source="arm") for each in run()], tmp_path / "run.jsonl"
    log.write_text(format_json_lines(events))
    words = ["problem", str(log), "--vocabulary", str(BLOCKS_DOMAIN), "--goal", "on a b"]
    assert main([*words, "--domain-output", str(tmp_path / "learned.pddl")]) == 0
    problem = parse_problem(capsys.readouterr().out, BLOCKS.vocabulary)
    assert {*map(format_atom, problem.initial)} == {*events[-1].true_fluents}
    assert "(:action stack" in (tmp_path / "learned.pddl").read_text()
    assert main([*words, "--goal", "on a zz", "--output", str(tmp_path / "p.pddl")]) == 2
    assert "unknown object 'zz'" in capsys.readouterr().err
    assert not (tmp_path / "p.pddl").exists()
