"""Fill numba's cache on disk, on several cores. `make install` runs this module."""

from __future__ import annotations

import gc
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from ..learning.jit import numba_internals
from ..learning.jit.kernels import KERNELS
from .warm_up import warm_up

_MOST_CORES = 4  # the largest kernel is over a quarter of the work


def usable_cores() -> int:
    cached = all(each.stats.cache_path for each in KERNELS.values())
    shared = numba_internals.USABLE and cached and sys.platform == "linux"
    return min(len(os.sched_getaffinity(0)), _MOST_CORES) if shared else 1


def fill(but: str = "") -> None:
    """For a process of its own, which has run no kernel yet."""
    gc.disable()  # numba makes millions of objects, and keeps most
    found = {}
    if usable_cores() > 1:
        # Hashes overflow by design. With another numpy, a kernel may not run as Python at all.
        with np.errstate(all="ignore"), suppress(Exception):
            found = numba_internals.signatures_in(warm_up, KERNELS.values())
    if not found:
        warm_up()
        return
    jobs = {name: found[each] for name, each in KERNELS.items() if each in found and name != but}
    names = sorted(jobs, key=lambda name: -len(str(jobs[name])))  # more arrays take longer
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("fork")) as pool:
        list(pool.map(_compile, names, map(jobs.get, names)))


def _compile(name: str, signatures: Any) -> None:
    for signature in signatures:
        KERNELS[name].compile(signature)


if __name__ == "__main__":
    fill()
