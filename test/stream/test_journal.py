import functools
import pickle
import sqlite3
import subprocess
import zlib
from contextlib import closing
from operator import truediv
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support.files import FIXTURES
from support.live import opened, receive, relearned, relearns_call
from support.worlds import BLOCKS_DOMAIN, learn, run

from strips_learner_ros import InputError, Learner, State
from strips_learner_ros.formats.logs.journal import JournalReader
from strips_learner_ros.learning.learner import LearnerCore
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.runtime import checkpoint
from strips_learner_ros.runtime.live import LiveLearner
from strips_learner_ros.simulation.world import example_folder
from strips_learner_ros.stream.journal import Journal

EVENTS = run(steps=400, seen=0.5, noise=0.05)


@functools.cache
def left_by_a_run(count, **options):
    with TemporaryDirectory() as folder:
        live = opened(Path(folder, "j.db"), **options)
        receive(live, EVENTS[:count])
        assert relearned(live) == ""
        live.close()
        return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def written(path, count=None, **options):
    for name, data in left_by_a_run(count, **options).items():
        path.with_name(name.replace("j.db", path.name)).write_bytes(data)
    return path


@pytest.mark.parametrize("cache", ["kept", "deleted", "damaged"])
@pytest.mark.parametrize("vocabulary", [BLOCKS_DOMAIN, None], ids=["given", "discovered"])
def test_a_restart_gives_what_an_unbroken_run_gives(tmp_path, cache, vocabulary):
    options = {"window": 100, "vocabulary": vocabulary}
    path = written(tmp_path / "j.db", 333, **options)
    stored = Path(f"{path}.cache").read_bytes()
    if cache != "kept":
        Path(f"{path}.cache").write_bytes(stored[:200] if cache == "damaged" else b"")
    live = opened(path, **options)
    for event in EVENTS[333:]:
        live.receive(event)
    relearned(live)
    live.close()
    unbroken = Learner(vocabulary, window=100)
    for event in EVENTS:
        unbroken.add(event)
    assert live.learner.model.pddl == unbroken.relearn().pddl
    assert live.learner.counts() == unbroken.counts()


def test_the_cache_spares_the_replay(tmp_path, monkeypatch):
    path = written(tmp_path / "j.db")
    monkeypatch.setattr(LearnerCore, "add", None)
    live = opened(path)
    live.close()
    assert live.learner.counts().transitions == 400


def test_a_cache_cannot_run_code(tmp_path):
    class Toucher:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    cache = Path(f"{written(tmp_path / 'j.db')}.cache")
    cache.write_bytes(cache.read_bytes()[:32] + zlib.compress(pickle.dumps(Toucher())))
    opened(tmp_path / "j.db").close()
    assert not (tmp_path / "touched").exists()


def test_a_cache_cannot_make_a_learner_open_a_file(tmp_path, monkeypatch):
    class Opener:
        def __reduce__(self):
            return Learner, (str(BLOCKS_DOMAIN),)

    cache, heard = Path(f"{written(tmp_path / 'j.db')}.cache"), []
    cache.write_bytes(cache.read_bytes()[:32] + zlib.compress(pickle.dumps((Opener(), 0))))
    monkeypatch.setattr(checkpoint._log, "warning", lambda text, *parts: heard.append(text % parts))
    live = opened(tmp_path / "j.db")
    live.close()
    assert "Learner does not belong in a checkpoint" in heard[0]
    assert live.learner.counts().transitions == 400


def test_the_last_domain_is_there_before_any_replay(tmp_path):
    live = LiveLearner(BLOCKS_DOMAIN, written(tmp_path / "j.db"), Settings(), lambda: None)
    live.close()
    assert (live.pddl, live.version) == (learn(EVENTS).pddl, 1)


def test_it_can_be_read_while_it_is_written(tmp_path):
    live = opened(tmp_path / "j.db")
    for event in EVENTS:
        live.receive(event)
    live.journal.flush()
    reader = Learner(BLOCKS_DOMAIN)
    reader.read(tmp_path / "j.db")
    live.close()
    assert reader.relearn().pddl == learn(EVENTS).pddl


def test_it_keeps_any_text_and_rejected_messages(tmp_path):
    odd = State(["'); DROP TABLE batches; --", "ü\0\n"], source='"', sequence=2**64 - 1, stamp=-5)
    live = opened(tmp_path / "a b?#%.db")
    with pytest.raises(InputError):
        live.receive(odd)
    live.close()
    (found,) = JournalReader(live.journal.path).entries()
    assert (found.true_fluents, found.source, found.sequence) == (
        odd.true_fluents,
        '"',
        odd.sequence,
    )


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def overwrite(path, offset):
    data = bytearray(path.read_bytes())
    data[offset : offset + 64] = b"\xff" * 64
    path.write_bytes(data)


DAMAGE = {
    "newer": (lambda path: execute(path, "PRAGMA user_version = 2"), "format version 2"),
    "header": (lambda path: overwrite(path, 0), "not a journal"),
    "page": (lambda path: overwrite(path, 4096 * 3), "corrupt"),
    "batch": (
        lambda path: execute(path, "UPDATE batches SET events = x'789c00' WHERE id = 2"),
        "corrupt",
    ),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:9000]), "corrupt"),
    "another database": (lambda path: execute(path, "PRAGMA application_id = 7"), "not a journal"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_bad_journal_is_refused_and_left_untouched(tmp_path, name):
    damage, cause = DAMAGE[name]
    damage(path := written(tmp_path / "j.db"))
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"j.db: .*{cause}"):
        opened(path)
    assert path.read_bytes() == before


def test_another_vocabulary_is_refused(tmp_path):
    before = written(tmp_path / "j.db").read_bytes()
    with pytest.raises(InputError, match="at odds with the vocabulary: unknown predicate 'on'"):
        opened(tmp_path / "j.db", example_folder("household") / "domain.pddl")
    assert (tmp_path / "j.db").read_bytes() == before


def test_a_second_node_is_refused(tmp_path):
    live = opened(tmp_path / "j.db")
    (tmp_path / "link.db").symlink_to("j.db")
    with pytest.raises(InputError, match="locked by another node"):
        opened(tmp_path / "link.db")
    live.close()


def test_a_child_that_still_shares_the_lock_file_does_not_keep_the_journal_locked(tmp_path):
    """A worker that is starting has all of the node's open files, until it runs its own program."""
    journal = Journal(tmp_path / "j.db", None)
    journal.start()
    files = Path("/proc/self/fd").iterdir()
    [lock] = [int(file.name) for file in files if file.resolve() == tmp_path / "j.db.lock"]
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, pass_fds=[lock]):
        assert journal.archive().name == "j.1.db"
        assert journal.flush(), journal.problem
    journal.close()


def test_a_full_disk_shows_and_loses_nothing_once_there_is_room(tmp_path):
    live = opened(tmp_path / "j.db")
    database = live.journal._database
    with live.journal._writing:
        database.execute("PRAGMA max_page_count = 4")
    for event in EVENTS:
        live.receive(event)
    assert not live.journal.flush()
    assert "full" in live.journal.problem
    assert relearned(live) == ""
    with live.journal._writing:
        database.execute("PRAGMA max_page_count = 100000")
    live.close()
    assert live.journal.problem == ""
    assert len(list(JournalReader(tmp_path / "j.db").entries())) == len(EVENTS)


def test_a_reset_keeps_the_old_journal(tmp_path):
    live = opened(written(tmp_path / "j.db"))
    assert [live.reset().name, live.reset().name] == ["j.1.db", "j.2.db"]
    live.close()
    assert len(list(JournalReader(tmp_path / "j.1.db").entries())) == len(EVENTS)
    assert not list(JournalReader(tmp_path / "j.db").entries())
    assert live.learner.counts().transitions == 0


def test_a_failed_relearn_is_reported_and_the_last_domain_stays(tmp_path, monkeypatch):
    live = opened(written(tmp_path / "j.db"))
    good = live.pddl
    relearns_call(monkeypatch, truediv, 1, 0)
    assert "ZeroDivisionError" in relearned(live)
    assert (live.pddl, live.learner.model.pddl) == (good, good)
    monkeypatch.undo()
    assert relearned(live) == live.last_relearn.problem == ""
    live.close()


@pytest.mark.parametrize("name", ["journal-v1.db", "bag-v1"])
def test_what_the_first_release_stored_still_opens(name):
    """Never write these fixtures again: every later release must open them as they are."""
    learner = Learner(BLOCKS_DOMAIN)
    learner.read(FIXTURES / name)
    counts = learner.counts()
    assert (counts.states, counts.attempts, counts.rejected, counts.lost) == (62, 60, 0, 0)
    assert all(len(operator.effects) >= 4 for operator in learner.relearn().operators.values())
