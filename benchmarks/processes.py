"""Times whole processes on trace files, and watches their children."""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from strips_learner_ros.formats.logs.traces import format_trace
from strips_learner_ros.model.events import Event

COMMAND = (sys.executable, "-m", "strips_learner_ros")
TIME_LIMIT = 120


@dataclass(frozen=True)
class Finished:
    """The wall time and peak memory of a process that has ended."""

    seconds: float
    megabytes: float
    failure: str  # empty if there was none


def write_traces(folder: Path, events: Iterable[Event]) -> list[Path]:
    """Writes one trace for each episode into a new folder, and returns their paths."""
    folder.mkdir(parents=True)
    for episode, own in itertools.groupby(events, lambda event: event.episode):
        (folder / f"{episode:04}.trace").write_text(format_trace(own, closed_world=False))
    return sorted(folder.iterdir())


def run_timed(command: Sequence[object], folder: Path, **environment: str) -> Finished:
    """Runs the command in the folder, for `TIME_LIMIT` seconds at most, and measures it."""
    began = time.perf_counter()
    with (log := folder / "log").open("w") as file:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=os.environ | environment,
            stdout=file,
            stderr=file,
        )
    limit = threading.Timer(TIME_LIMIT, process.kill)
    limit.start()
    _, status, usage = os.wait4(process.pid, 0)
    limit.cancel()
    seconds, process.returncode = time.perf_counter() - began, status
    last_words = (log.read_text().strip().splitlines() or ["failed"])[-1].partition(":")[0]
    failure = f"over {TIME_LIMIT} s" if seconds >= TIME_LIMIT else last_words if status else ""
    return Finished(seconds, usage.ru_maxrss / 1024, failure)


def list_children(parent: int) -> list[int]:
    """Returns the ids of the process's children."""
    pids = (int(folder.name) for folder in Path("/proc").glob("[0-9]*"))
    return [pid for pid in pids if _read_status(pid)[1] == str(parent)]


def measure_megabytes(pid: int) -> float:
    """Returns the process's resident memory, or zero if it has ended."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20
    return 0.0


def measure_main_thread(pid: int) -> float:
    """Returns the CPU seconds that the process's main thread has used."""
    return int(Path(f"/proc/{pid}/task/{pid}/schedstat").read_text().split()[0]) / 1e9


def send_signal(pid: int, number: int) -> bool:
    """Sends the signal, and returns whether the process was still there."""
    with suppress(ProcessLookupError):
        os.kill(pid, number)
        return True
    return False


def is_still_running(pid: int) -> bool:
    """Returns whether the process still runs after a second."""
    deadline = time.monotonic() + 1
    while (running := _read_status(pid)[0] not in "ZX") and time.monotonic() < deadline:
        time.sleep(0.01)
    return running


def _read_status(pid: int) -> list[str]:
    """Returns the process's state letter and its parent's id."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    return ["X", ""]
