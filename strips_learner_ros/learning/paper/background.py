"""Extract the rules on a second thread, while the refinement makes its start from nothing."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from typing import TypeVar

from ...model.operators import Operator

Result = TypeVar("Result")


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Unlike an executor's, this thread does not make Ctrl-C wait."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="extraction", daemon=True).start()
    return future


class AwaitedOperators(Mapping[str, Operator]):
    """Looking at them waits until `awaited` has them."""

    def __init__(self, awaited: Callable[[], Mapping[str, Operator]]) -> None:
        self._awaited = awaited

    def __getitem__(self, name: str) -> Operator:
        return self._awaited()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._awaited())

    def __len__(self) -> int:
        return len(self._awaited())
