"""Names the source that a kernel is compiled from, so that a stale cache is never opened.

numba checks only a kernel's own file, and only after it has unpickled the kernel's argument types.
After an upgrade it could run the old code of a helper, or crash on a class that has been renamed.
"""

from __future__ import annotations

import inspect
import sys
import zlib
from functools import cache


@cache
def compute_fingerprint(module: str) -> int:
    """Returns a checksum of a module's source, and of what its kernels can take from others.

    That is the numbers that it imports, and the modules of the helpers and named tuples.
    """
    parts: list[object] = [inspect.getsource(sys.modules[module])]
    for name, value in vars(sys.modules[module]).items():
        if isinstance(value, int | float):
            parts.append((name, value))
        elif (
            hasattr(value, "py_func") or hasattr(value, "_fields")
        ) and value.__module__ != module:
            parts.append(compute_fingerprint(value.__module__))
    return zlib.crc32(repr(parts).encode())
