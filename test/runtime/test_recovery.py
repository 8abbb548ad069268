"""A learner that is left running shows what went wrong, and gets over it."""

from contextlib import closing, suppress
from operator import truediv

import pytest
from support.live import opened, poll_until, receive, relearned, relearns_call
from support.worlds import learn, run

from strips_learner_ros import InputError
from strips_learner_ros.formats.logs.journal import JournalReader
from strips_learner_ros.runtime.health import HealthMonitor

EVENTS = run(steps=400, seen=0.5, noise=0.05)


def errors(live):
    return " ".join(HealthMonitor().check(live, 0.0).errors)


def stamps(entries):
    return [entry and entry.stamp for entry in entries]


def stored(path):
    return stamps(JournalReader(path).entries())


def reset_with_the_next_journal_blocked(live, folder):
    obstacle = folder / "j.db.lock"
    obstacle.unlink()
    obstacle.mkdir()
    with suppress(InputError):
        live.reset()
    return obstacle


def test_a_reset_that_cannot_create_the_next_journal_shows_and_loses_nothing(tmp_path):
    with closing(opened(tmp_path / "j.db")) as live:
        receive(live, EVENTS[:100])
        obstacle = reset_with_the_next_journal_blocked(live, tmp_path)
        receive(live, EVENTS[100:200])
        assert "j.db" in errors(live)
        with pytest.raises(InputError, match=r"j\.db"):
            live.reset()
        obstacle.rmdir()
        poll_until(live, lambda: not errors(live))
        receive(live, EVENTS[200:301])
    assert stored(tmp_path / "j.1.db") == stamps(EVENTS[:100])
    assert stored(tmp_path / "j.db") == stamps(EVENTS[100:301])
    with closing(opened(tmp_path / "j.db")) as restarted:
        assert restarted.learner.counts() == live.learner.counts()


def test_only_so_many_messages_wait_for_a_journal(tmp_path, monkeypatch):
    monkeypatch.setattr("strips_learner_ros.stream.journal._MOST_UNSAVED_BYTES", 1)
    monkeypatch.setattr("strips_learner_ros.stream.journal.FLUSH_PERIOD", 1000)
    with closing(opened(tmp_path / "j.db")) as live:
        obstacle = reset_with_the_next_journal_blocked(live, tmp_path)
        receive(live, EVENTS[:30])
        assert not live.journal.flush()
        receive(live, EVENTS[30:50])
        obstacle.rmdir()
    assert live.journal.dropped == 20
    assert stored(tmp_path / "j.db") == [*stamps(EVENTS[:30]), None]


def test_a_reset_that_cannot_keep_the_old_journal_forgets_nothing_and_writes_on(tmp_path):
    with closing(opened(tmp_path / "j.db")) as live:
        receive(live, EVENTS[:21])
        live.journal.flush()
        for file in tmp_path.iterdir():
            file.unlink()
        with pytest.raises(InputError, match="No such file"):
            live.reset()
        assert live.learner.counts().transitions == 10
        receive(live, EVENTS[21:41])
    assert stored(tmp_path / "j.db") == stamps(EVENTS[21:41])


def test_the_window_slides_on_after_a_failed_relearn(monkeypatch):
    with closing(opened(None, window=100)) as live:
        receive(live, EVENTS[:50])
        relearns_call(monkeypatch, truediv, 1, 0)
        assert "ZeroDivisionError" in relearned(live)
        monkeypatch.undo()
        receive(live, EVENTS[50:])
        window = live.learner.experience.window
        poll_until(live, lambda: not window.is_overdue)
        assert (len(window.steps) <= 101, errors(live)) == (True, "")
        assert relearned(live) == ""
        assert live.pddl == learn(EVENTS, window=100).pddl


def test_the_window_slides_even_if_every_relearn_fails(monkeypatch):
    relearns_call(monkeypatch, truediv, 1, 0)
    with closing(opened(None, window=100)) as live:
        receive(live, EVENTS)
        assert all(relearned(live) for _ in range(3))
        assert len(live.learner.experience.window.steps) <= 101
        assert "ZeroDivisionError" in errors(live)
        assert not live.is_relearn_due  # it pauses before the next try
