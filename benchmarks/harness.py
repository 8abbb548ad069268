"""Run jobs with progress, and write tables."""

from __future__ import annotations

import os
import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True)
class Run:
    quick: bool
    folder: Path

    @property
    def seeds(self) -> tuple[int, ...]:
        return (1,) if self.quick else (1, 2, 3)

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full


def parallel(job: Callable[..., list[Row]], cases: Iterable[tuple[Any, ...]]) -> list[Row]:
    cases, rows = list(cases), []
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for done, result in enumerate(pool.map(job, *zip(*cases, strict=True)), 1):
            progress(f"{job.__name__} {done}/{len(cases)}")
            rows += result
    return rows


def progress(text: str) -> None:
    print(f"  {text}", end="\x1b[K\r" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row.get(name) == value for name, value in wanted.items())]


def mean(rows: Iterable[Row], column: str, **wanted: Any) -> float:
    return statistics.fmean(row[column] for row in select(rows, **wanted))


def distinct(rows: Iterable[Row], column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows))


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any]) -> str:
        return (
            "| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    return "\n".join(
        [f"### {title}", "", line(headings), "|---" * len(headings) + "|", *map(line, rows), "", ""]
    )
