"""What all benchmarks share: running jobs with progress, averaging their rows, writing tables."""

from __future__ import annotations

import os
import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]  # one measurement: its conditions and its results, by name


@dataclass(frozen=True)
class Run:
    """How the benchmarks were asked to run, and the folder for their results."""

    quick: bool
    folder: Path

    @property
    def seeds(self) -> tuple[int, ...]:
        """Gives the seeds to average over."""
        return (1,) if self.quick else (1, 2, 3)

    def size(self, full: int, quick: int) -> int:
        """Returns the one of the two sizes that this run uses."""
        return quick if self.quick else full


def run_in_parallel(job: Callable[..., list[Row]], cases: Iterable[tuple[Any, ...]]) -> list[Row]:
    """Calls the job with each case's arguments, on all cores, and returns all their rows."""
    cases, rows = list(cases), []
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for done, result in enumerate(pool.map(job, *zip(*cases, strict=True)), 1):
            show_progress(f"{job.__name__} {done}/{len(cases)}")
            rows += result
    return rows


def show_progress(text: str) -> None:
    """Shows a line of progress on standard error."""
    print(f"  {text}", end="\x1b[K\r" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """Returns the rows that have the wanted values."""
    return [row for row in rows if all(row.get(name) == value for name, value in wanted.items())]


def mean(rows: Iterable[Row], column: str, **wanted: Any) -> float:
    """Returns a column's mean over the rows that have the wanted values."""
    return statistics.fmean(row[column] for row in select(rows, **wanted))


def list_distinct(rows: Iterable[Row], column: str) -> list[Any]:
    """Returns a column's different values, in the order in which they first occur."""
    return list(dict.fromkeys(row[column] for row in rows))


def format_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Returns a Markdown table under a heading, with floats to three places."""

    def format_line(cells: Sequence[Any]) -> str:
        return (
            "| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    return "\n".join(
        [
            f"### {title}",
            "",
            format_line(headings),
            "|---" * len(headings) + "|",
            *map(format_line, rows),
            "",
            "",
        ]
    )
