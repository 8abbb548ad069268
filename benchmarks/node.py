"""Measures the node under load and in mishaps. `python -m benchmarks.node` runs parts of it."""

from __future__ import annotations

import argparse
import random
import signal
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path

from std_srvs.srv import Trigger

from strips_learner_ros import Attempt, Learner, State, msg, srv
from strips_learner_ros.formats.logs.journal import JournalReader
from strips_learner_ros.ros.conversions import event_to_message

from .harness import Run, format_table, show_progress
from .load import measure_load
from .processes import is_still_running, list_children, measure_main_thread
from .rig import LEARNER, ros, running
from .source import Source
from .workload import Workload

PARTS = ("load", "belief", "overload", "malformed", "kills")
_RUNS = 5


def measure_node(
    run: Run, parts: Sequence[str] = PARTS, workload: Workload | None = None, runs: int = 0
) -> str:
    """Returns the node's table, with the rows of these parts."""
    with ros(), tempfile.TemporaryDirectory() as name:
        bench = _NodeBench(
            run, Path(name), workload or Workload.built_in(), runs or run.size(_RUNS, 1)
        )
        rows = [row for part in parts for row in getattr(bench, f"measure_{part}")()]
    return format_table("The node", ["What", "Measured"], rows)


class _NodeBench:
    """Has one method for each of `PARTS`, which returns that part's rows."""

    def __init__(self, run: Run, folder: Path, workload: Workload, runs: int) -> None:
        self._run, self._folder, self._workload, self._runs = run, folder, workload, runs
        self._events = workload.events

    def measure_load(self) -> list[list[str]]:
        """Compares intake and latency with those of the idle node."""
        return measure_load(self._workload, self._folder, self._runs, self._run.size(20, 6))

    def measure_belief(self) -> list[list[str]]:
        """Measures the share of the node's time that a subscriber to the belief takes up."""
        show_progress("belief")
        rate, seconds, shares = 1000, 4, {False: [], True: []}
        with running(LEARNER, **self._parameters("belief"), relearn_period=0) as rig:
            source = Source(rig, self._events)
            source.pace(rate, seconds)
            rig.call(Trigger, "relearn", Trigger.Request())
            for is_heard in (False, True) * self._runs:
                topic = "believed_state" if is_heard else "elsewhere"
                subscription = rig.create_subscription(msg.BelievedState, topic, lambda _: None, 10)
                source.pace(rate, 1)  # until the node has discovered it
                before = measure_main_thread(rig.process.pid)
                source.pace(rate, seconds)
                shares[is_heard].append((measure_main_thread(rig.process.pid) - before) / seconds)
                rig.destroy_subscription(subscription)
        alone, heard = map(statistics.median, shares.values())
        what = f"The main thread's load at {rate:,} messages a second"
        return [[what, f"{alone:.1%}, and {heard:.1%} with a subscriber to the belief"]]

    def measure_overload(self) -> list[list[str]]:
        """Overflows the queues of a stopped node, and sees whether it counts what was lost."""
        show_progress("overload")
        with running(LEARNER, **self._parameters("overload")) as rig:
            source = Source(rig, self._events)
            source.pace(100, 1)
            rig.process.send_signal(signal.SIGSTOP)
            try:
                source.send(40_000)
            finally:
                rig.process.send_signal(signal.SIGCONT)
            source.pace(100, 2)
            gone, lost = rig.count_missing(source.sent), rig.await_values()["lost"]
        return [
            ["40,000 messages sent while the node is stopped", f"{gone} missing, `lost` {lost}"]
        ]

    def measure_malformed(self) -> list[list[str]]:
        """Mixes bad messages and requests with good ones, and sees whether the domain changes."""
        show_progress("malformed messages")
        rng, total = random.Random(0), self._run.size(10_000, 1000)
        with running(LEARNER, **self._parameters("malformed")) as rig:
            source = Source(rig, self._events)
            source.send(2)  # until a numbered action has come, a bad one may be the robot's
            for number in range(total):
                source.send(number % 5 == 0)
                text = rng.choice(
                    ["(on a", "(clear a b)", "(", "fly", "on a b c", "", "é" * 300]
                ) + "(" * rng.randrange(2)
                if number % 10 == 9:
                    request = srv.PredictEffects.Request(action=text)
                    rig.call(srv.PredictEffects, "predict_effects", request)
                else:
                    event = rng.choice([State([text], sequence=rng.getrandbits(64)), Attempt(text)])
                    source.topics[isinstance(event, State)].publish(event_to_message(event))
            rig.count_missing(source.sent)
            rig.call(Trigger, "relearn", Trigger.Request())
            rejected = rig.await_values()["rejected"]
            alive = rig.process.poll() is None
        clean = Learner(self._workload.vocabulary)
        for event in self._events[: source.sent]:
            clean.add(event)
        same = rig.domains[-1].data == clean.relearn().pddl
        return [
            [
                f"{total:,} malformed messages and requests",
                f"`rejected` {rejected}, still up: {alive}, same domain: {same}",
            ]
        ]

    def measure_kills(self) -> list[list[str]]:
        """Kills the node under load, and sees what its journal has kept."""
        rng, kills = random.Random(0), self._run.size(50, 3)
        parameters = self._parameters("kills")
        journal, stored, short, workers, orphans = parameters["journal"], 0, 0, 0, 0
        for kill in range(kills):
            show_progress(f"kill {kill + 1}/{kills}")
            with running(LEARNER, **parameters, window=1000, relearn_period=0.5) as rig:
                source = Source(rig, self._events[:801])
                safe = source.pace(200, rng.uniform(0.2, 1.2)).total
                source.pace(200, 1.0)
                own = list_children(rig.process.pid)
                rig.process.kill()
            workers, orphans = workers + len(own), orphans + sum(map(is_still_running, own))
            before = stored
            stored = sum(entry is not None for entry in JournalReader(journal).entries())
            short += stored - before < safe
        unbroken = Learner(self._workload.vocabulary, window=1000)
        unbroken.read(journal)
        for _ in range(2):  # the second start follows a clean stop
            with running(LEARNER, **parameters, window=1000) as rig:
                rig.call(Trigger, "relearn", Trigger.Request())
                rig.await_values()
        same = rig.domains[-1].data == unbroken.relearn().pddl
        return [
            [
                f"{kills} kills with SIGKILL under load",
                f"opened every time; lacked a message over a second old: {short} times; "
                f"workers left running: {orphans} of {workers}; same domain as unbroken: {same}",
            ]
        ]

    def _parameters(self, name: str) -> dict[str, Path]:
        return self._workload.parameters | {"journal": self._folder / f"{name}.db"}


def main() -> None:
    """Runs the parts that the command line names, and prints their table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.node", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all"
    )
    parser.add_argument("--log", type=Path, help="to send, in a loop; default: a world of blocks")
    parser.add_argument("--vocabulary", type=Path, help="of the log; default: discover it")
    parser.add_argument("--runs", type=int, default=0, help=f"of `load`; default: {_RUNS}")
    parser.add_argument("--quick", action="store_true", help="small sizes and one run")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if options.vocabulary and not options.log:
        parser.error("--vocabulary needs --log")
    workload = Workload.read(options.log, options.vocabulary) if options.log else None
    print(measure_node(Run(options.quick, Path()), options.parts or PARTS, workload, options.runs))


if __name__ == "__main__":
    main()
