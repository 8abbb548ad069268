import io
import json
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from support.files import FIXTURES
from support.worlds import BLOCKS_DOMAIN, BLOCKS_PROBLEM, learn, run

from strips_learner_ros.cli.main import main
from strips_learner_ros.report.markup import tag

SENSING = ("--steps", 300, "--policy", "mixed", "--seen", 0.7, "--noise", 0.05)
EXPECTED = {"seen": 0.7, "noise": 0.05}
WITHOUT = "import sys; sys.modules.update(dict.fromkeys(%r)); import strips_learner_ros.__main__"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        captured = capsys.readouterr()
        return captured.err if status else captured.out

    call("simulate", BLOCKS_DOMAIN, BLOCKS_PROBLEM, *SENSING, "--output", "run.trace")
    return call


def without(modules, *arguments):
    command = [sys.executable, "-c", WITHOUT % (modules,), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("kind", ["trace", "jsonl", "sqlite3", "mcap"])
@pytest.mark.parametrize("episode_length", [0, 70])
def test_one_run_gives_one_domain_in_every_format(cli, kind, episode_length):
    cli(
        "simulate",
        BLOCKS_DOMAIN,
        BLOCKS_PROBLEM,
        *SENSING,
        "--format",
        kind,
        "--episode-length",
        episode_length,
        "--output",
        "out",
    )
    for method in ("refined", "paper"):
        expected = learn(run(**EXPECTED, episode_length=episode_length), method=method).pddl
        assert cli("learn", "--vocabulary", BLOCKS_DOMAIN, "--method", method, "out") == expected


def test_a_journal_brings_its_vocabulary(cli):
    assert "(define (domain blocks)" in cli("learn", FIXTURES / "journal-v1.db")


def test_a_failed_run_leaves_the_old_output(cli, tmp_path):
    (tmp_path / "out.pddl").write_text("old")
    (tmp_path / "bad").write_text("(:observation (:state (clear a))")
    error = cli("learn", "--output", "out.pddl", "run.trace", "bad", status=2)
    assert error == "strips-learner: error: bad:1: missing ')' after this line's section\n"
    assert (tmp_path / "out.pddl").read_text() == "old"
    cli("learn", "--output", "out.pddl", "run.trace")
    assert "(:action stack" in (tmp_path / "out.pddl").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad", "out.pddl", "run.trace"]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["learn", "missing"], "missing: No such file"),
        (["learn", BLOCKS_DOMAIN], "found a PDDL file"),
        (["learn", "run.trace", "--vocabulary", "run.trace"], "run.trace:1: expected (define"),
        (["learn", "run.trace", "--output", "run.trace"], "is also an input"),
        (["learn", "run.trace", "--output", "no/out"], "its folder does not exist"),
        (["learn", "run.trace", "--k", 0], "k must be from 1 to 10"),
        (
            ["simulate", BLOCKS_DOMAIN, BLOCKS_PROBLEM, "--noise", "nan", "--output", "x"],
            "noise must be from",
        ),
        (["simulate", BLOCKS_PROBLEM, BLOCKS_DOMAIN, "--output", "x"], "expected (domain NAME)"),
        (["predict", "run.trace", "--action", "stak a b"], "nearest known is 'stack'"),
        (["evaluate", BLOCKS_DOMAIN], "give --reference"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(cli, arguments, error):
    assert error in cli(*arguments, status=2).splitlines()[-1]


def test_flags_override_the_config_file(cli, tmp_path):
    config = "/**:\n  ros__parameters:\n    domain_name: mine\n    durative: true\n"
    (tmp_path / "c.yaml").write_text(config)
    pddl = cli("learn", "run.trace", "--config", "c.yaml", "--no-durative")
    assert "(domain mine)" in pddl
    assert ":durative" not in pddl
    (tmp_path / "c.yaml").write_text(config + "    metod: paper\n")
    error = cli("learn", "run.trace", "--config", "c.yaml", status=2)
    assert "c.yaml:5: unknown parameter 'metod'; the nearest known is 'method'" in error
    (tmp_path / "c.yaml").write_text(config.replace("mine", "my robot"))
    error = cli("learn", "run.trace", "--config", "c.yaml", status=2)
    assert "c.yaml:3: domain_name 'my robot' is not a PDDL name" in error


def test_predict(cli):
    answer = json.loads(
        cli(
            "predict",
            "run.trace",
            "--action",
            "(put-down a)",
            "--true",
            "holding a",
            "--closed-world",
        )
    )
    assert (answer["applicable"], answer["deleted"]) == (True, ["(holding a)"])


def test_evaluate_against_the_truth(cli):
    cli("learn", "run.trace", "--vocabulary", BLOCKS_DOMAIN, "--output", "d.pddl")
    scores = json.loads(
        cli("evaluate", "d.pddl", "--reference", BLOCKS_DOMAIN, "--problems", BLOCKS_PROBLEM)
    )
    assert scores == {
        "error": 0,
        "effects": 1,
        "f_score": 1,
        "applies": 1,
        "solved": 1,
        "false_plans": 0,
    }


def test_evaluate_against_held_out_traces(cli, tmp_path):
    cli(
        "simulate",
        BLOCKS_DOMAIN,
        BLOCKS_PROBLEM,
        "--steps",
        200,
        "--policy",
        "mixed",
        "--output",
        "clean",
    )
    (tmp_path / "wrong").write_text(
        BLOCKS_DOMAIN.read_text().replace("(on-table ?b) (clear ?b) (arm-free) (not", "(not")
    )
    true, wrong = (
        json.loads(cli("evaluate", d, "--traces", "clean")) for d in (BLOCKS_DOMAIN, "wrong")
    )
    assert (true["held_out_transitions"], true["held_out_f_score"]) == (200, 1)
    assert wrong["held_out_precision"] == 1 > wrong["held_out_recall"]


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_the_report_is_one_page_that_needs_nothing_else(cli, tmp_path, method):
    (tmp_path / "ref").write_text(
        BLOCKS_DOMAIN.read_text().replace("(and (holding ?top) (clear ?below))", "(holding ?top)")
    )
    page = cli(
        "report",
        "run.trace",
        "--vocabulary",
        BLOCKS_DOMAIN,
        "--reference",
        "ref",
        "--method",
        method,
    )
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda name, attributes: tags.extend([name, *dict(attributes)])
    parser.feed(page)
    assert {"svg", "polyline", "table"} <= set(tags)
    assert not {"script", "link", "src", "href"} & set(tags)
    for text in "(stack ?top ?below)", "300 transitions", "per-effect rules", "extra preconditions":
        assert text in page


def test_the_report_marks_doubts_and_gaps(cli, tmp_path):
    (tmp_path / "t").write_text(
        "(:trajectory (:state (holding a)) (:action (put-down a)) (:state (clear a)))"
    )
    page = cli("report", "t", "--vocabulary", BLOCKS_DOMAIN)
    for text in 'class="mark doubtful"', "stack was never attempted", "put-down worked only 1 time":
        assert text in page


def test_text_stays_text_in_html():
    assert tag("p", "<b>", tag("i"), title='"') == '<p title="&quot;">&lt;b&gt;<i></i></p>'


@pytest.mark.parametrize(
    ("arguments", "status"), [(["--help"], 0), (["node", "--help"], 0), (["learn"], 2)]
)
def test_help_and_usage_errors_need_no_heavy_imports(arguments, status):
    result = without(["numba", "numpy", "rclpy", "rosbags"], *arguments)
    assert result.returncode == status
    assert "usage: strips-learner" in result.stdout + result.stderr


def test_without_ros_a_bag_is_read_and_the_ros_verbs_say_what_is_missing():
    assert "(:action stack" in without(["rclpy"], "learn", FIXTURES / "bag-v1").stdout
    result = without(["rclpy"], "demo")
    assert result.returncode == 2
    assert "demo needs ROS 2 (rclpy)" in result.stderr


def test_without_rosbags_a_bag_is_refused_with_the_remedy():
    result = without(["rosbags"], "learn", FIXTURES / "bag-v1")
    assert result.returncode == 2
    assert "bag-v1.mcap: bags need the rosbags library" in result.stderr
    assert "pip install" in result.stderr


def test_results_are_utf_8_whatever_the_locale(tmp_path, monkeypatch):
    step = "(:trajectory (:state (clear zoë)) (:action (put-down zoë)) (:state (holding zoë)))"
    (trace := tmp_path / "t").write_text(step * 20, encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii"))
    assert main(["check", str(BLOCKS_DOMAIN), str(trace)]) == 1
    assert "zoë" in written.getvalue().decode()
