import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.files import SAVINGS
from support.worlds import BLOCKS_DOMAIN, learn, run

from strips_learner_ros import InputError, Learner
from strips_learner_ros.formats.logs.json_lines import format_json_lines
from strips_learner_ros.formats.logs.recordings import find_recordings
from strips_learner_ros.formats.logs.traces import format_trace, parse_trace
from strips_learner_ros.model.fluents import is_numeric, lower_atom, parse_atom

OBSERVATION = """; recorded by Zoë
(:observation
  (:state (clear a) (not (holding a)))
  (:action (pick-up a))
  (:state (holding a)))
"""
JSON_LINES = """# recorded by Zoë
{"true_fluents": ["clear a"], "false_fluents": ["holding(a)"], "stamp": 1.5}
{"action": "pick-up", "arguments": ["a"], "outcome": "succeeded", "stamp": 2, "start": null}
{"true_fluents": ["(holding a)"], "stamp": 2.5}
"""
OPEN = [
    ({("clear", "a")}, {("holding", "a")}, False),
    ("pick-up", "a"),
    ({("holding", "a")}, set(), False),
]
CLOSED = [({("clear", "a")}, set(), True), ("pick-up", "a"), ({("holding", "a")}, set(), True)]


def meaning(records):
    def atoms(texts):
        return {lower_atom(parse_atom(text)) for text in texts if not is_numeric(text)}

    return [
        (atoms(e.true_fluents), atoms(e.false_fluents), e.closed_world)
        if hasattr(e, "closed_world")
        else lower_atom((e.name, *e.arguments))
        for e in (record.event for record in records)
    ]


def read(tmp_path, data):
    (tmp_path / "t").write_bytes(data)
    return meaning(find_recordings([tmp_path / "t"])[0].records())


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [OBSERVATION, JSON_LINES], ids=["trace", "jsonl"])
def test_however_it_was_saved(tmp_path, text, saving):
    assert read(tmp_path, SAVINGS[saving](text)) == OPEN


@pytest.mark.parametrize(
    "text",
    [
        "(:trajectory (:state (clear a)) (:action (pick-up a)) (:state (holding a)))",
        "((:init (= (fuel a) 3.0) (clear a))\n(operator: (pick-up a))\n"
        "(:state (holding a) (= (cost ) 1))\n)",
        "(trajectory (:objects a - block) (:init (clear a)) (:action (pick-up a)) "
        "(:state (holding a)))",
        "(:TRAJECTORY (:STATE (CLEAR A)) (:Action (Pick-Up A)) (:STATE (HOLDING A)))",
    ],
    ids=["trajectory", "pddl-plus-parser", "FAMA", "upper case"],
)
def test_closed_world_dialects(tmp_path, text):
    assert read(tmp_path, text.encode()) == CLOSED


@given(st.data())
def test_any_line_layout(data):
    tokens = OBSERVATION.split("\n", 1)[1].replace("(", " ( ").replace(")", " ) ").split()
    gaps = st.sampled_from([" ", "\n", "\t ", " ; (a: comment\n"])
    text = "".join(
        token + data.draw(gaps | st.just("") if {token, following} & {"(", ")"} else gaps)
        for token, following in zip(tokens, [*tokens[1:], ")"], strict=True)
    )
    assert meaning(parse_trace([text], "t")) == OPEN


@given(st.integers(20, len(OBSERVATION) - 2), st.sampled_from(["", "(", ")", "))"]))
def test_unbalanced_parentheses_are_never_read_silently(place, insert):
    text = OBSERVATION[:place] + (insert + OBSERVATION[place:] if insert else "")
    with pytest.raises(InputError, match=r"^t:\d: "):
        list(parse_trace([text], "t"))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (OBSERVATION.rstrip()[:-1], r":5: missing '\)'"),
        (OBSERVATION.replace("(holding a)))\n  (:a", "(holding a))\n  (:a"), r":3: missing '\)'"),
        (OBSERVATION.replace("(clear a)", "(clear a))"), ":3: "),
        (OBSERVATION + ")", r":6: a '\)' too many"),
        (OBSERVATION + OBSERVATION.replace("up a", "up"), ":9: action 'pick-up' takes 1"),
        (OBSERVATION.rstrip()[:-1] + "\n" + OBSERVATION, r":5: missing '\)'"),
        (OBSERVATION.replace(":action", ":acton"), ":4: expected :state or :action"),
        (OBSERVATION.replace("(clear a)", "clear a"), ":3: unexpected 'clear a"),
        (
            OBSERVATION.replace("(not (holding", "\n\n(not (holdng"),
            ":5: unknown predicate 'holdng'.*'holding'",
        ),
        (OBSERVATION.replace("pick-up a", "pick-up a b"), ":4: action 'pick-up' takes 1"),
        (OBSERVATION.replace("(clear a)", "(" * 10000), ":3: unexpected"),
        (JSON_LINES.replace('"arguments"', '"args"'), ":3: unknown key 'args'"),
        (JSON_LINES.replace('["a"]', '"a"'), ":3: 'arguments' must be a list"),
        (JSON_LINES.replace("2.5", '"soon"'), ":4: 'stamp' must be a number"),
        (JSON_LINES.replace("2.5", "NaN"), ":4: 'stamp' must be a number"),
        (JSON_LINES.replace("succeeded", "maybe"), ":3: 'outcome' must be"),
        (JSON_LINES[:-3], ":4: Expecting"),
        (JSON_LINES + '{"a":' * 100000, ":5: nested too deep"),
        ("hello", ":1: expected a trace"),
        ("", ":1: expected a trace.*found nothing"),
    ],
    ids=lambda text: text[-24:],
)
def test_errors_name_the_line_and_the_cause(tmp_path, text, error):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=f"/t{error}"):
        Learner(BLOCKS_DOMAIN).read(tmp_path / "t")


@pytest.mark.parametrize(
    "write", [lambda e: format_trace(e, False), lambda e: format_trace(e, True), format_json_lines]
)
def test_what_is_written_reads_back(tmp_path, write):
    (tmp_path / "t").write_text(write(run(noise=0.05)))
    learner = Learner(BLOCKS_DOMAIN)
    learner.read(tmp_path / "t")
    assert learner.relearn().domain == learn(run(noise=0.05)).domain


def test_a_folder_gives_its_traces_in_natural_order(tmp_path, caplog):
    files = {"run10": OBSERVATION, "run9": JSON_LINES, ".hidden": OBSERVATION, "notes.txt": "hm"}
    for name, text in (
        files | {"domain.pddl": BLOCKS_DOMAIN.read_text(), "README.md": "hi"}
    ).items():
        (tmp_path / name).write_text(text)
    assert [each.files[0].name for each in find_recordings([tmp_path])] == ["run9", "run10"]
    assert [message.partition(". Found")[0] for message in caplog.messages] == [
        f"{tmp_path / 'notes.txt'} is not a trace, bag or journal; skipped"
    ]


@pytest.mark.parametrize(
    "stamp", ["1700000000.25", "2023-11-14T22:13:20.25Z", "2023-11-15 00:13:20,250+02:00"]
)
def test_json_takes_a_stamp_as_text_and_warns_once_of_a_key_that_it_does_not_use(
    tmp_path, caplog, stamp
):
    line = f'{{"action": "wait", "outcome": "", "stamp": "{stamp}", "score": 0.9}}\n'
    (tmp_path / "t").write_text(line * 2)
    stamps = [record.event.stamp for record in find_recordings([tmp_path / "t"])[0].records()]
    assert stamps == [1_700_000_000_250_000_000] * 2
    assert caplog.messages == [f"{tmp_path}/t:1: the key 'score' is not used, here or further on"]
