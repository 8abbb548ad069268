"""On a program's first run, says that it compiles, and has other processes compile in parallel.

What is compiled are the learner's *kernels*, its numba functions. Later runs load them from a
cache.
"""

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

# What the other process runs. It gets our import path, so that it compiles this copy of the package
# whatever folder it is in.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    f"from {__package__}.kernel_cache import fill_cache; fill_cache(skipped=sys.argv[1])"
)
_WAIT_SECONDS = 120  # how long the other process is awaited before it is killed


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
                process.wait(_WAIT_SECONDS)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
