"""A learner that is left running records how its domain changed, and goes on after a restart."""

import shutil

from support.live import opened, receive, relearned
from support.worlds import run

from strips_learner_ros.cli.main import main
from strips_learner_ros.runtime.relearn_runner import RelearnRunner

EVENTS = run(steps=300, noise=0.05)


def test_the_report_of_a_journal_lists_the_revisions_in_order(tmp_path):
    for part in EVENTS[:3], EVENTS[3:]:
        live = opened(tmp_path / "robot.db")
        receive(live, part)
        relearned(live)
        live.close()
    assert [(each.version, each.attempts) for each in live.revisions] == [(1, 1), (2, 300)]
    assert any(each.startswith("`stack` is learned") for each in live.revisions[1].differences)
    assert main(["report", str(tmp_path / "robot.db"), "--output", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text().partition("Published domains")[2]
    assert (
        page.index("<td>1</td>") < page.index("<td>2</td>") < page.index("stack</code> is learned")
    )


def test_after_a_crash_it_answers_from_the_checkpoint_without_waiting(tmp_path, monkeypatch):
    live = opened(tmp_path / "before" / "robot.db")
    receive(live, EVENTS[:-20])
    relearned(live)
    receive(live, EVENTS[-20:])
    live.journal.flush()
    live.runner.background.submit(int).result()  # the checkpoint is written on that thread
    shutil.copytree(tmp_path / "before", tmp_path / "after")
    live.close()
    monkeypatch.setattr(RelearnRunner, "relearn_now", None)
    again = opened(tmp_path / "after" / "robot.db")
    try:
        assert again.learner.model.pddl == again.pddl == live.pddl
        assert again.learner.counts().attempts == 300
        assert (relearned(again), again.version) == ("", 1)
    finally:
        again.close()
