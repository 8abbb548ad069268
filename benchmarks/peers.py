"""NOLAM and OffLAM beside us: on the paper's kind of traces, and on the kinds they are for."""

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

from .harness import Row, Run, mean, progress, select, table
from .processes import COMMAND, timed, write_traces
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


def without_failures(events: Iterable[Event]) -> Iterator[Event]:
    stream = iter(events)
    for event in stream:
        if isinstance(event, Attempt) and event.outcome == Outcome.FAILED:
            next(stream)
        else:
            yield event


def vocabulary_text(own: Suite) -> str:
    """Empty actions, and `:types` grouped by parent, one group a line, which NOLAM needs."""
    text = format_domain(Domain(own.domain.vocabulary)).replace("\n      (not-yet-learned))", " )")
    return text.replace("    (not-yet-learned)\n", "").replace(":effect (and)", ":effect (and )")


def last_changing_predicate(domain: Domain) -> str:
    changing = {each.atom[0] for operator in domain.operators.values() for each in operator.effects}
    return [name for name in domain.vocabulary.predicates if name in changing][-1]


def wrong_share(own: Suite, options: Row) -> float:
    """Of the readings. What the robot does depends on the seed alone."""
    perfect = options | dict.fromkeys(VISION, 0.0) | {"by_chance": ""}
    wrong = readings = 0
    for seen, true in zip(own.events(**options), own.events(**perfect), strict=True):
        if isinstance(seen, State):
            wrong += len(set(seen.true_fluents) ^ set(true.true_fluents))
            readings += len(seen.true_fluents) + len(seen.false_fluents)
    return wrong / readings


def contest(world: str, kind: str, steps: int, repeats: int) -> Iterator[Row]:
    own, options = suite(world), {"steps": steps, "seed": 1} | KINDS[kind]
    told = options.get("noise", 0)
    if "swaps" in options:
        options["by_chance"] = last_changing_predicate(own.domain)
        told = wrong_share(own, options)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        traces = write_traces(folder / "traces", without_failures(own.events(**options)))
        (vocabulary := folder / "vocabulary.pddl").write_text(vocabulary_text(own))
        ours = [*COMMAND, "learn", "--vocabulary", vocabulary, "--output"]
        script = Path(__file__).with_name("run_peer.py")
        # OffLAM supposes that nothing is noisy and nothing fails.
        finished = {learner: [] for learner in LEARNERS[: 2 if "noise" in options else 3]}
        for learner in [*finished] * repeats:
            progress(f"{learner} on {world}: {kind}")
            peer = [COMMAND[0], script, learner, told, vocabulary]
            command = [*(ours if learner == "ours" else peer), folder / f"{learner}.pddl", *traces]
            if not any(each.failure for each in finished[learner]):
                finished[learner].append(timed(command, folder))
        for learner, runs in finished.items():
            seconds, failure = statistics.median(e.seconds for e in runs), runs[-1].failure
            row = {"kind": kind, "learner": learner, "seconds": seconds, "failure": failure}
            yield row if failure else row | _scores(own, (folder / f"{learner}.pddl").read_text())


def _scores(own: Suite, pddl: str) -> Row:
    try:
        learned = parse_domain(pddl)
    except InputError:
        return {"failure": "unreadable PDDL"}
    # Written again by us, so that no one loses for a detail that the planner refuses.
    scores = score_text(own.domain, learned) | {"f_score": own.examination.score_changes(learned)}
    return scores | own.score_plans(format_domain(learned))


def peers(run: Run) -> str:
    worlds = PAPER_WORLDS[: run.size(5, 1)]
    sizes = run.size(5000, 500), run.size(3, 1)
    rows = [row for kind in KINDS for world in worlds for row in contest(world, kind, *sizes)]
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
    return table("Peers", headings, lines)
