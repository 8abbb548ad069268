"""Fills numba's cache on disk, on several cores. `make install` runs this module.

It first runs `warm_up` with the kernels interpreted, to find the types of their arguments. A pool
of processes then compiles each kernel for those types.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from ..learning.jit.kernels import IS_TESTED_NUMBA, KERNELS
from .warm_up import warm_up

_MOST_CORES = 4  # the largest kernel is over a quarter of the work


def count_usable_cores() -> int:
    """Returns how many processes should compile. It is 1 where they cannot share their work."""
    cached = all(each.stats.cache_path for each in KERNELS.values())
    shared = IS_TESTED_NUMBA and cached and sys.platform == "linux"
    return min(len(os.sched_getaffinity(0)), _MOST_CORES) if shared else 1


def fill_cache(skipped: str = "") -> None:
    """Compiles every kernel but the one named `skipped`.

    Call it in a process of its own, which has run no kernel yet.
    """
    gc.disable()  # numba makes millions of objects, and keeps most
    found = {}
    if count_usable_cores() > 1:
        from ..learning.jit import numba_internals

        # Hashes overflow by design. With another numpy, a kernel may not run as Python at all.
        with np.errstate(all="ignore"), suppress(Exception):
            found = numba_internals.record_signatures(warm_up, KERNELS.values())
    if not found:
        warm_up()
        return
    jobs = {
        name: found[each] for name, each in KERNELS.items() if each in found and name != skipped
    }
    names = sorted(jobs, key=lambda name: -len(str(jobs[name])))  # more arrays take longer
    with ProcessPoolExecutor(count_usable_cores(), multiprocessing.get_context("fork")) as pool:
        list(pool.map(_compile, names, map(jobs.get, names)))


def _compile(name: str, signatures: Any) -> None:
    for signature in signatures:
        KERNELS[name].compile(signature)


if __name__ == "__main__":
    fill_cache()
