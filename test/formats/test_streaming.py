"""Logs are read piece by piece, and it never shows where a piece ended."""

import gzip
import json
import os
import threading
import tracemalloc

import pytest
from support.files import SAVINGS

from strips_learner_ros import Attempt, InputError, State
from strips_learner_ros.formats import text
from strips_learner_ros.formats.logs import json_lines, traces
from strips_learner_ros.formats.logs.recordings import find_recordings

LONG = "near zoë " + "x" * 100
LOG = [{"true_fluents": [LONG], "stamp": 1.25}, {"action": "go", "arguments": ["a;b"]}]
EVENTS = [State([LONG], [], stamp=1_250_000_000), Attempt("go", ["a;b"])]
TRACE = f"(:observation ; (:state)\n(\n:state ({LONG}))\n(:action (go a;b)))\n"
TRACED = [State([f"({LONG})"], []), Attempt("go", ["a;b"])]
LOGS = {
    "lines": ("// {\n" + "\n# ]\n".join(map(json.dumps, LOG)), EVENTS, [2, 4]),
    "array": (json.dumps(LOG), EVENTS, [1, 1]),
    "indented": (json.dumps(LOG, indent=1, ensure_ascii=False), EVENTS, [2, 8]),
    "traces": (TRACE + TRACE, [*TRACED, None, *TRACED], [3, 4, None, 7, 8]),
}


def records(path):
    return find_recordings([path])[0].records()


@pytest.mark.parametrize("size", [4, 5, 7, 64])
@pytest.mark.parametrize("layout", LOGS)
def test_wherever_the_pieces_end(tmp_path, monkeypatch, layout, size):
    monkeypatch.setattr(text, "_PIECE_SIZE", size)
    log, events, lines = LOGS[layout]
    for saving in ("plain", "crlf", "cr", "utf-16", "utf-32", "windows-1252"):
        (tmp_path / "t").write_bytes(gzip.compress(SAVINGS[saving](log)))
        found = list(records(tmp_path / "t"))
        assert [each and each.event for each in found] == events
        assert [each and each.line for each in found] == lines


def test_a_mistake_far_into_one_line_has_its_column(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_PIECE_SIZE", 50)
    log = json.dumps(9 * LOG)[:-1] + ', {"action" "go"}' + ", {}" * 99
    (tmp_path / "t").write_text("\n" + log)
    with pytest.raises(InputError, match=rf"t:2: .* at column {log.rindex('go')};"):
        list(records(tmp_path / "t"))


@pytest.mark.parametrize(
    ("opening", "step", "end"),
    [
        ("", json.dumps({"true_fluents": [LONG] * 40}) + "\n", ""),
        ("[", json.dumps({"true_fluents": [LONG] * 40}) + ",", "]"),
        ("(:trajectory", f" (:state{f' ({LONG})' * 40})", ")"),
    ],
    ids=["lines", "array", "trace"],
)
def test_memory_does_not_follow_the_file(tmp_path, opening, step, end):
    (tmp_path / "t").write_bytes(gzip.compress((opening + 3000 * step + end).encode(), 1))
    tracemalloc.start()
    try:
        assert sum(1 for _ in records(tmp_path / "t")) == 3000
        assert tracemalloc.get_traced_memory()[1] < 3000 * len(step) / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("opening", ['{"action": "go"}\n{"action": "', "(:trajectory\n(:state "])
def test_a_state_or_action_without_end_is_refused(tmp_path, monkeypatch, opening):
    monkeypatch.setattr(text, "_PIECE_SIZE", 100)
    monkeypatch.setattr(text, "MAX_TEXT_LENGTH", 1000)
    (tmp_path / "t").write_text(opening + "(a) " * 1000)
    with pytest.raises(InputError, match="t:2: this state or action is longer than 1,000"):
        list(records(tmp_path / "t"))


@pytest.mark.parametrize(
    ("opening", "filling"),
    [
        ('{"action": "go"}\n{"action": "', "a"),
        ('{"action": "go"}\n{"true_fluents": [', '"a", '),
        ('{"action": "go"}\n', " "),
        ("(:trajectory\n(:state ", "(a)\n"),
        ("(:trajectory\n(:state (", "a"),
        ("(:trajectory\n; ", "(a)"),
    ],
)
def test_a_long_text_is_not_gone_over_for_each_piece(tmp_path, monkeypatch, opening, filling):
    def read_on(held, *rest):
        lengths.append(len(held))
        return text.read_on(held, *rest)

    lengths, limit = [], 100_000
    monkeypatch.setattr(text, "_PIECE_SIZE", 100)
    monkeypatch.setattr(text, "MAX_TEXT_LENGTH", limit)
    for reader in (json_lines, traces):
        monkeypatch.setattr(reader, "read_on", read_on)
    (tmp_path / "t").write_text(opening + filling * 2 * limit)
    with pytest.raises(InputError, match=r"t:2: this .* is longer than 100,000"):
        list(records(tmp_path / "t"))
    assert limit < sum(lengths) < 4 * limit


@pytest.mark.parametrize(
    ("opening", "state", "end"),
    [
        ("", json.dumps({"true_fluents": ["a"] * 190}), ""),
        ("(:trajectory", f"(:state{' (a)' * 240})", ")"),
    ],
    ids=["json", "trace"],
)
def test_states_just_within_the_limit_are_read(tmp_path, monkeypatch, opening, state, end):
    monkeypatch.setattr(text, "_PIECE_SIZE", 100)
    monkeypatch.setattr(text, "MAX_TEXT_LENGTH", 1000)
    (tmp_path / "t").write_text(opening + 20 * state + end)
    assert len(list(records(tmp_path / "t"))) == 20


def test_damage_is_not_taken_for_a_mistake_in_the_text(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_PIECE_SIZE", 100)
    packed = gzip.compress(json.dumps(500 * LOG).encode(), 0)
    (tmp_path / "t").write_bytes(packed.replace(b"arguments", b"argumentz", 1))
    with pytest.raises(InputError, match="cut short or damaged"):
        list(records(tmp_path / "t"))


def test_a_packed_log_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    packed = gzip.compress(LOGS["lines"][0].encode())
    threading.Thread(target=pipe.write_bytes, args=[packed], daemon=True).start()
    assert [each.event for each in records(pipe)] == EVENTS


def test_coordinates_as_json_numbers(tmp_path):
    (tmp_path / "t").write_text('{"action": "go", "arguments": [4.0, -0.50, 7]}')
    assert next(records(tmp_path / "t")).event == Attempt("go", ["4.0", "-0.50", "7"])
    (tmp_path / "t").write_text('{"action": "go", "arguments": [{"x": 4.0}]}')
    with pytest.raises(InputError, match=r"t:1: .*for a pose, give the name of its place"):
        list(records(tmp_path / "t"))
