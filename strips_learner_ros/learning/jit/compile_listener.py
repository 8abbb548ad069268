"""Runs the first compilation of a kernel within the context that `first_run.py` holds."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from numba.core import event

from . import first_run


def watch_first_compile(kernels: Mapping[str, Any]) -> None:
    """Starts listening to numba's Event API. `kernels` may grow afterwards."""
    event.register("numba:compile", _FirstCompileListener(kernels))


class _FirstCompileListener(event.Listener):
    """Is told by numba when it begins and ends compiling any function."""

    def __init__(self, kernels: Mapping[str, Any]) -> None:
        self._kernels = kernels
        self._first: Any = None
        self._context = ExitStack()

    def on_start(self, began: Any) -> None:
        """Enters the context, if this is the first of our kernels that numba compiles."""
        for name, each in () if self._first else self._kernels.items():
            if each is began.data["dispatcher"]:
                self._first = each
                self._context.enter_context(first_run.around_first_compile(name))

    def on_end(self, ended: Any) -> None:
        """Leaves the context when that kernel is done."""
        if ended.data["dispatcher"] is self._first:
            self._context.__exit__(*sys.exc_info())
