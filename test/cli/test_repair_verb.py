"""The verb `repair`, and what `check` and `learn` make of a person's domain."""

import re
import shlex
import shutil
from dataclasses import replace

import pytest
from support.commanded import CROCKERY
from support.courier import COURIER
from support.drafts import BLOCKS_DRAFT, BLOCKS_TEXT, is_true_domain, spoil
from support.files import ROOT
from support.live import opened, receive
from support.worlds import BLOCKS_DOMAIN, run

from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.formats.logs.json_lines import format_json_lines
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.operators import Domain


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(BLOCKS_DRAFT, tmp_path)
    (tmp_path / "run.jsonl").write_text(format_json_lines(run()))

    def call(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return call


def without_comments(domain):
    return re.sub(";.*", "", format_domain(domain))


def test_the_readmes_repair_gives_what_it_shows(cli, tmp_path):
    commands, shown = re.search(
        r"```sh\n(W=[^`]*repair[^`]*)```\s*```text\n(.*?)```",
        (ROOT / "README.md").read_text(),
        re.S,
    ).groups()
    for line in re.findall("strips-learner (.*)", commands):
        said = cli(line.replace("$W", str(BLOCKS_DOMAIN.parent))).err
    assert {*shown.splitlines()} <= {*said.splitlines()}
    assert is_true_domain((tmp_path / "mended.pddl").read_text())


def test_it_can_write_over_the_domain_and_then_finds_nothing_more(cli, tmp_path):
    assert "2 edit(s)" in cli("repair draft.pddl run.jsonl --output draft.pddl").err
    assert cli("repair draft.pddl run.jsonl").out == (tmp_path / "draft.pddl").read_text()
    cli("check draft.pddl run.jsonl")


@pytest.mark.parametrize("comment", [b"", "; café\n".encode("cp1252")], ids=["utf-8", "mixed"])
def test_invisible_characters_change_no_verdict_and_stay_in_the_file(cli, tmp_path, comment):
    def litter(data):
        for old, new in {":action ": "\ufeff:ac\u200btion\xa0", ":effect": "\u200b:effect"}.items():
            data = data.replace(old.encode(), new.encode())
        return data.replace(b":effect", comment + b":effect") + b"\x1a"

    (tmp_path / "odd.pddl").write_bytes(litter(BLOCKS_DRAFT.read_bytes()))
    assert cli("check odd.pddl run.jsonl", 1).out == cli("check draft.pddl run.jsonl", 1).out
    for name in ("draft", "odd"):
        cli(f"repair {name}.pddl run.jsonl --output {name}.pddl --report {name}.html")
    assert (tmp_path / "odd.pddl").read_bytes() == litter((tmp_path / "draft.pddl").read_bytes())


def test_what_is_kept_stays_wrong_and_the_status_says_so(cli):
    result = cli("repair draft.pddl run.jsonl --keep stack,put-down", status=1)
    assert "(and (on-table ?b) (clear ?b) (arm-free))" in result.out
    assert "(arm-free) (not (holding ?top))))" in result.out


@pytest.mark.parametrize("rest", ["bad.jsonl", "run.jsonl --keep nothing", "missing.jsonl"])
def test_bad_input_leaves_the_output_as_it_was(cli, tmp_path, rest):
    (tmp_path / "bad.jsonl").write_text(format_json_lines(run()) + '{"action": 7}\n')
    assert "error" in cli(f"repair draft.pddl {rest} --output draft.pddl", status=2).err
    assert (tmp_path / "draft.pddl").read_bytes() == BLOCKS_DRAFT.read_bytes()


def test_a_command_that_the_domain_lacks_is_written_with_types(cli, tmp_path):
    start, end = (BLOCKS_TEXT.index(f"(:action {name}") for name in ("put-down", "stack"))
    (tmp_path / "short.pddl").write_text(BLOCKS_TEXT[:start] + BLOCKS_TEXT[end:])
    assert "put-down" in cli("check short.pddl run.jsonl", status=2).err
    repaired = cli("repair short.pddl run.jsonl").out
    assert ":parameters (?x1 - block)" in repaired
    assert is_true_domain(repaired)


def test_the_report_shows_the_diff_as_text_and_dates_the_attempts(cli, tmp_path):
    path = tmp_path / "draft.pddl"
    path.write_text(spoil(path.read_text(), "(clear ?b))\n", "(clear ?b)) ; <script>\n"))
    noon = 1_700_049_600 * 10**9
    write_bag(
        tmp_path / "bag",
        [
            replace(e, stamp=noon + n * 10**9, **{"start": 0} if hasattr(e, "start") else {})
            for n, e in enumerate(run())
        ],
        "sqlite3",
    )
    cli("repair draft.pddl bag --report page.html")
    page = (tmp_path / "page.html").read_text()
    assert re.search(r'class="added">\+ .*\(arm-free\)\) ; &lt;script&gt;', page)
    assert re.search(r"2023-11-15 12:\d\d:\d\d UTC", page)


def test_numbered_rules_stand_for_the_logs_command_with_no_vocabulary(cli, tmp_path):
    (tmp_path / "crockery.pddl").write_text(without_comments(CROCKERY.domain))
    (tmp_path / "crockery.jsonl").write_text(format_json_lines(run(CROCKERY, 400)))
    assert "the domain fits" in cli("check crockery.pddl crockery.jsonl").out


def test_a_journals_vocabulary_names_the_commands(cli, tmp_path):
    (tmp_path / "commands.pddl").write_text(format_domain(Domain(COURIER.vocabulary)))
    (tmp_path / "courier.pddl").write_text(without_comments(COURIER.domain))
    live = opened(tmp_path / "robot.db", tmp_path / "commands.pddl")
    receive(live, run(COURIER, 400))
    live.close()
    assert "the domain fits" in cli("check courier.pddl robot.db").out


def test_a_reference_is_compared_by_content_whatever_its_rules_numbers(cli, tmp_path):
    swapped = re.sub(r"--(\d)", lambda n: f"--{3 - int(n[1])}", without_comments(CROCKERY.domain))
    pages = []
    (tmp_path / "crockery.jsonl").write_text(format_json_lines(run(CROCKERY, 400)))
    for text in (without_comments(CROCKERY.domain), swapped):
        (tmp_path / "true.pddl").write_text(text)
        pages.append(cli("report crockery.jsonl --reference true.pddl").out)
    assert len({re.search(r"Error rate [\d.]+", page)[0] for page in pages}) == 1
    assert not any("missing" in page.partition("Differences from")[2] for page in pages)


def test_learn_says_that_a_vocabularys_bodies_are_not_used(cli, tmp_path):
    assert cli("learn --vocabulary draft.pddl run.jsonl").err.count("`repair`") == 1
    names = re.sub(r"\s*:precondition.*?\)\)\)\)?(?=\n\n|\)\n$)", ")", BLOCKS_TEXT, flags=re.S)
    (tmp_path / "names.pddl").write_text(names)
    assert "repair" not in cli("learn --vocabulary names.pddl run.jsonl").err
