"""On a program's first run, says that it compiles, and has other processes compile in parallel."""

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
    f"from {__package__}.kernel_cache import fill_cache; fill_cache(skipped=sys.argv[1])"
)
_PATIENCE = 120  # seconds for which the other process is awaited


def announce_compiling(say: Callable[[str], object]) -> None:
    """Arranges that the first kernel to be compiled calls `say`, and has all others compiled."""
    first_run.around_first_compile = partial(_compile_others_meanwhile, say)


@contextmanager
def _compile_others_meanwhile(say: Callable[[str], object], name: str) -> Iterator[None]:
    """Has another process compile all other kernels, while the block compiles the named one.

    If that process fails, the kernels that it leaves are compiled here when they are needed.
    """
    from .kernel_cache import count_usable_cores  # --help must not wait for numba

    say("compiling the kernels, which only the first run does")
    if count_usable_cores() == 1:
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
