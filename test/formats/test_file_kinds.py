"""The logs that people have: read, or named with what to do."""

import bz2
import gzip
import io
import json
import tarfile
import zipfile

import pytest
from support.files import FIXTURES, SAVINGS

from strips_learner_ros import Attempt, InputError, Learner, Outcome, State
from strips_learner_ros.formats.logs.detect import FORMATS
from strips_learner_ros.formats.logs.log_format import TextFormat
from strips_learner_ros.formats.logs.recordings import find_recordings
from strips_learner_ros.formats.logs.records import Record

LOG = [{"true_fluents": ["off 7"]}, {"action": "(press 7)", "arguments": [7]}, {"true_fluents": []}]
EVENTS = [State(["off 7"], []), Attempt("press", ["7"]), State([], [])]
LAYOUTS = {
    "array": json.dumps(LOG),
    "indented array": json.dumps(LOG, indent=1),
    "indented objects": "\n".join(json.dumps(each, indent=1) for each in LOG),
    "lines": "\n".join(map(json.dumps, LOG)),
}


@pytest.fixture
def read(tmp_path):
    def events(data):
        (tmp_path / "t").write_bytes(data.encode() if isinstance(data, str) else data)
        (recording,) = find_recordings([tmp_path / "t"])
        return [record and record.event for record in recording.records()]

    return events


@pytest.mark.parametrize("layout", LAYOUTS)
def test_json_in_any_layout_saving_and_packing(read, layout):
    for save in SAVINGS.values():
        assert read(save(LAYOUTS[layout])) == read(gzip.compress(save(LAYOUTS[layout]))) == EVENTS


def test_a_folder_gives_a_file_and_its_packed_copy_once(tmp_path):
    (tmp_path / "a.jsonl").write_text(LAYOUTS["lines"])
    for name in ("a.jsonl.gz", "b.jsonl.gz"):
        (tmp_path / name).write_bytes(gzip.compress(LAYOUTS["lines"].encode()))
    assert [each.files[0].name for each in find_recordings([tmp_path])] == ["a.jsonl", "b.jsonl.gz"]


@pytest.mark.parametrize(
    ("word", "outcome"),
    [
        ("SUCCESS", 1),
        (True, 1),
        ("failure", 2),
        ("aborted", 2),
        (False, 2),
        ("canceled", 0),
        (2, 2),
    ],
)
def test_outcome_words(read, word, outcome):
    assert read(json.dumps({"action": "go", "outcome": word}))[0].outcome == outcome


def test_a_status_and_one_agent_at_a_time(read):
    events = read("""((:init (a)) (operators: (nop ) (go x)) (:transition_status (failure))
        (:state (a)) (operators: (nop) (nop)) (:transition_status (success)) (:state (a))
        (operator: (go y)) (:transition_status success))""")
    attempts = [event for event in events if isinstance(event, Attempt)]
    assert attempts == [
        Attempt("go", ["x"], Outcome.FAILED),
        Attempt("go", ["y"], Outcome.SUCCEEDED),
    ]
    assert len(events) == 5


def test_traces_joined_in_one_file_stay_apart(read, tmp_path):
    openings = ["(:observation", "(:trajectory", "(", "(observation", "( trajectory (:objects x)"]
    body = " (:state (observation x)) (:action (go)) (:state (a)) (:action (go)))"
    events = read("\n".join(opening + body for opening in openings))
    assert [event.closed_world for event in events[::5]] == [False, True, True, False, True]
    assert events[4::5] == [None] * 4
    learner = Learner()
    learner.read(tmp_path / "t")
    assert learner.counts().transitions == 5


def archive(kind):
    data = io.BytesIO()
    if kind == "tar":
        with tarfile.open(fileobj=data, mode="w:gz") as file:
            file.addfile(tarfile.TarInfo("log"))
    else:
        with zipfile.ZipFile(data, "w") as file:
            file.writestr(kind, "")
    return data.getvalue()


REFUSED = {
    "a table .*JSON Lines": "action;lit\npress a;1\n",
    "a plan, which has no states": "; cost 2\n(press a)\n(press b)\n",
    "a plan": "0.000: (press a) [1.000]\n",
    "a ROS 1 bag": b"#ROSBAG V2.0\n\0\0",
    "a zip archive; unpack": archive("log"),
    "a spreadsheet": archive("[Content_Types].xml"),
    "a tar archive; unpack": archive("tar"),
    "other than gzip; unpack": bz2.compress(b"{}"),
    "packed with gzip; unpack": gzip.compress((FIXTURES / "journal-v1.db").read_bytes()),
    "give the folder": (FIXTURES / "bag-v1" / "metadata.yaml").read_text(),
    "YAML": "header:\n  frame_id: a, b\ntrue_fluents: [a, b]\n---\n",
    "binary data": b"\x89PNG\r\n\x1a\n\0\0",
    "gzip file is cut short": gzip.compress(LAYOUTS["lines"].encode())[:-12],
    r":\d+: missing '\]'": LAYOUTS["indented array"][:-1],
    ":7: unknown key 'args'": LAYOUTS["indented array"].replace("arguments", "args"),
    ":2: .*given twice": LAYOUTS["lines"].replace("[7]", "[8]"),
    ":2: simultaneous actions are not supported": "((:init)\n(operators: (go a) (go b)))",
    ":1: expected success or failure": "((:init) (operator: (go)) (:transition_status (maybe)))",
}


@pytest.mark.parametrize("error", REFUSED)
def test_what_cannot_be_read_is_named(read, error):
    with pytest.raises(InputError, match=error):
        read(REFUSED[error])


def test_a_new_format_needs_only_an_entry_in_the_table(tmp_path, request):
    def parse(pieces, origin, _scan):
        for number, line in enumerate("".join(pieces).splitlines(), 1):
            verb, _, rest = line.partition(" ")
            event = State([rest], closed_world=True) if verb == "saw" else Attempt(rest)
            yield Record(event, origin, number, line)

    FORMATS.append(TextFormat("a diary", lambda text: text.startswith("saw "), parse))
    request.addfinalizer(FORMATS.pop)
    (tmp_path / "a.gz").write_bytes(
        gzip.compress("saw off a\ndid press a\nsaw on a".encode("utf-16"))
    )
    learner = Learner()
    learner.read(tmp_path)
    assert learner.counts().transitions == 1
    for text, error in {"saw on a\nsaw on a b": "b:2: predicate", "?": "or a diary, but"}.items():
        (tmp_path / "b").write_text(text)
        with pytest.raises(InputError, match=error):
            learner.read(tmp_path / "b")
