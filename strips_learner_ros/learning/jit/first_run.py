"""The hook by which a program acts when a kernel must be compiled. Setting it needs no numba."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# Takes the name of the first kernel that the cache lacks, which is compiled within its context.
around_first_compile: Callable[[str], AbstractContextManager[object]] = nullcontext
