"""On a program's first run, say that it compiles, and have other processes help."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ..learning.jit import first_run

# With our import path, so that it compiles our code whatever folder it is in.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    f"from {__package__}.kernel_cache import fill; fill(but=sys.argv[1])"
)
_PATIENCE = 120  # seconds


def announce_compiling(say: Callable[[str], object]) -> None:
    """From now on, the first kernel that must be compiled brings all the others with it."""
    first_run.around_first_compile = partial(_others_meanwhile, say)


@contextmanager
def _others_meanwhile(say: Callable[[str], object], name: str) -> Iterator[None]:
    """Whatever goes wrong in the other process, we compile what it leaves when we need it."""
    from .kernel_cache import usable_cores  # --help must not wait for numba

    say("compiling the kernels, which only the first run does")
    if usable_cores() == 1:
        yield
        return
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    command = [sys.executable, "-c", _PROGRAM, name, *sys.path]
    with subprocess.Popen(command, start_new_session=True, **quiet) as process:
        try:
            yield
            with suppress(subprocess.TimeoutExpired):
                process.wait(_PATIENCE)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
