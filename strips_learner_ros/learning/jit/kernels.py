"""The decorators that compile kernels with numba, and cache them on disk where that is possible.

Python calls a `kernel` or a `brief_kernel`, and those call helpers that are `inlined` or
`vectorised`.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import lower_builtin, type_callable

from .fingerprint import compute_fingerprint

# On any other version the kernels give the same results, but compile and load more slowly.
IS_TESTED_NUMBA = numba.__version__.startswith("0.68.")
if IS_TESTED_NUMBA:
    from . import numba_internals

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: dict[str, Any] = {}  # of the modules imported so far, by full name

with suppress(ImportError):  # without numba's Event API, a first run merely compiles in silence
    from .compile_listener import watch_first_compile

    watch_first_compile(KERNELS)

# Python's checks for division by zero would keep the loops from being vectorised. `arcp` lets
# several divisions by one number share its reciprocal.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"arcp"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiles a function that releases the GIL, so that other threads can run meanwhile."""
    return _compile_with_cache(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Compiles a function that takes microseconds. It keeps the GIL, which is slow to regain."""
    return _compile_with_cache(function, nogil=False)


def inlined(function: Function) -> Function:
    """Compiles a helper into the kernels that call it.

    The helper must not allocate. It does not count references to its arrays, which would take
    longer than its work.
    """
    return _compile_as_helper(function, _OPTIONS)


def vectorised(function: Function) -> Function:
    """Works like `inlined`, for a loop over finite numbers that may be summed in any order."""
    return _compile_as_helper(function, _OPTIONS | {"fastmath": True})


def _compile_with_cache(function: Function, nogil: bool) -> Function:
    # numba names a function's cache files after it.
    function.__qualname__ += f"_{compute_fingerprint(function.__module__):08x}"
    is_quick = IS_TESTED_NUMBA and not numba.config.DISABLE_JIT
    make: Any = numba_internals.KernelDispatcher if is_quick else numba.njit
    try:
        compiled = make(function, cache=True, nogil=nogil, **_OPTIONS)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        compiled = make(function, cache=False, nogil=nogil, **_OPTIONS)
    KERNELS[f"{function.__module__}.{function.__name__}"] = compiled
    return cast(Function, compiled)


def _compile_as_helper(function: Function, options: dict[str, Any]) -> Function:
    make: Any = numba_internals.HelperDispatcher if IS_TESTED_NUMBA else numba.njit
    return cast(Function, make(function, forceinline=True, _nrt=False, **options))


def popcount(word: Any) -> int:
    """Returns the number of set bits. In a kernel, it takes a uint64 and is one instruction."""
    return int(word).bit_count()


@type_callable(popcount)  # type: ignore[untyped-decorator]
def _declare_popcount(_context: Any) -> Any:
    """Tells numba the signature of `popcount`."""
    return lambda word: numba.int64(numba.uint64)


@lower_builtin(popcount, numba.uint64)  # type: ignore[untyped-decorator]
def _emit_popcount(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    """Gives numba the LLVM instruction for `popcount`."""
    return builder.ctpop(arguments[0])
