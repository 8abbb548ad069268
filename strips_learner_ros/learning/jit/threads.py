"""Runs work on a second thread. That gains time only while a kernel has released the GIL."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")

threaded = True  # a process that must leave the other cores to a more urgent one turns it off


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Starts `work`, and returns its future. Unlike with an executor, Ctrl-C need not wait."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    if threaded:
        threading.Thread(target=run, daemon=True).start()
    else:
        run()
    return future
