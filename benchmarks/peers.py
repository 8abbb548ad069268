"""Compares us with NOLAM and OffLAM, on the paper's kind of traces and on their own kinds."""

from __future__ import annotations

import statistics
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from strips_learner_ros import Attempt, InputError, Outcome, State
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.events import Event
from strips_learner_ros.model.operators import Domain
from strips_learner_ros.simulation.scores import score_text

from .harness import Row, Run, format_table, mean, select, show_progress
from .processes import COMMAND, run_timed, write_traces
from .suites import PAPER_WORLDS, Suite, suite

LEARNERS = ("ours", "NOLAM", "OffLAM")
_SHORT = {"steps": 300, "episode_length": 30, "outcomes": True}
VISION = {"noise": 0.01, "bad_frames": 0.1, "swaps": 0.1}
KINDS: dict[str, Row] = {
    "Half fail, 25% seen, 5% noise": {"seen": 0.25, "noise": 0.05},
    "Half fail, all seen, 5% noise": {"noise": 0.05},
    "Short, none fail, all seen, 20% noise (NOLAM's kind)": _SHORT | {"noise": 0.2},
    "Short, none fail, 25% seen, no noise (OffLAM's kind)": _SHORT | {"seen": 0.25},
    "Short, none fail, a vision model's mistakes": _SHORT | VISION,
}


def drop_failures(events: Iterable[Event]) -> Iterator[Event]:
    """Yields the events without each reported failure and the state after it."""
    stream = iter(events)
    for event in stream:
        if isinstance(event, Attempt) and event.outcome == Outcome.FAILED:
            next(stream)
        else:
            yield event


def format_vocabulary(own: Suite) -> str:
    """Returns the domain with empty actions, and with `:types` laid out as NOLAM needs them."""
    text = format_domain(Domain(own.domain.vocabulary)).replace("\n      (not-yet-learned))", " )")
    return text.replace("    (not-yet-learned)\n", "").replace(":effect (and)", ":effect (and )")


def find_last_changing_predicate(domain: Domain) -> str:
    """Returns the last declared predicate that some action changes."""
    changing = {each.atom[0] for operator in domain.operators.values() for each in operator.effects}
    return [name for name in domain.vocabulary.predicates if name in changing][-1]


def measure_wrong_share(own: Suite, options: Row) -> float:
    """Returns the share of wrong readings, by simulating the same seed with a perfect sensor."""
    perfect = options | dict.fromkeys(VISION, 0.0) | {"by_chance": ""}
    wrong = readings = 0
    for seen, true in zip(own.events(**options), own.events(**perfect), strict=True):
        if isinstance(seen, State):
            wrong += len(set(seen.true_fluents) ^ set(true.true_fluents))
            readings += len(seen.true_fluents) + len(seen.false_fluents)
    return wrong / readings


def run_contest(world: str, kind: str, steps: int, repeats: int) -> Iterator[Row]:
    """Runs each learner on the same traces, and yields a row with its scores and its time."""
    own, options = suite(world), {"steps": steps, "seed": 1} | KINDS[kind]
    told = options.get("noise", 0)
    if "swaps" in options:
        options["by_chance"] = find_last_changing_predicate(own.domain)
        told = measure_wrong_share(own, options)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        traces = write_traces(folder / "traces", drop_failures(own.events(**options)))
        (vocabulary := folder / "vocabulary.pddl").write_text(format_vocabulary(own))
        ours = [*COMMAND, "learn", "--vocabulary", vocabulary, "--output"]
        script = Path(__file__).with_name("run_peer.py")
        # OffLAM supposes that nothing is noisy and nothing fails.
        finished = {learner: [] for learner in LEARNERS[: 2 if "noise" in options else 3]}
        for learner in [*finished] * repeats:
            show_progress(f"{learner} on {world}: {kind}")
            peer = [COMMAND[0], script, learner, told, vocabulary]
            command = [*(ours if learner == "ours" else peer), folder / f"{learner}.pddl", *traces]
            if not any(each.failure for each in finished[learner]):
                finished[learner].append(run_timed(command, folder))
        for learner, runs in finished.items():
            seconds, failure = statistics.median(e.seconds for e in runs), runs[-1].failure
            row = {"kind": kind, "learner": learner, "seconds": seconds, "failure": failure}
            yield (
                row
                if failure
                else row | _score_domain(own, (folder / f"{learner}.pddl").read_text())
            )


def _score_domain(own: Suite, pddl: str) -> Row:
    try:
        learned = parse_domain(pddl)
    except InputError:
        return {"failure": "unreadable PDDL"}
    # Written again by us, so that no one loses for a detail that the planner refuses.
    scores = score_text(own.domain, learned) | {"f_score": own.examination.score_changes(learned)}
    return scores | own.score_plans(format_domain(learned))


def measure_peers(run: Run) -> str:
    """Returns the table of scores and times, by kind of trace and learner."""
    worlds = PAPER_WORLDS[: run.size(5, 1)]
    sizes = run.size(5000, 500), run.size(3, 1)
    rows = [row for kind in KINDS for world in worlds for row in run_contest(world, kind, *sizes)]
    lines = []
    for kind in KINDS:
        for learner in LEARNERS:
            if own := select(rows, kind=kind, learner=learner):
                done = select(own, failure="")
                scores = [
                    mean(done, name) if done else ""
                    for name in ("error", "effects", "f_score", "solved")
                ]
                failures = Counter(row["failure"] for row in own if row["failure"])
                note = ", ".join(f"{cause} in {count}" for cause, count in failures.items())
                lines.append(
                    [kind, learner, *scores, f"{sum(row['seconds'] for row in own):.1f}", note]
                )
    headings = [
        "Traces",
        "Learner",
        "Error",
        "Exact effects",
        "F-score",
        "Solved",
        "Seconds in all",
        "Did not finish",
    ]
    return format_table("Peers", headings, lines)
