"""How kernels are compiled, and cached on disk wherever that is possible."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import lower_builtin, type_callable

from . import first_run, numba_internals

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: dict[str, Any] = {}  # of the modules imported so far, by full name

# Python's checks for division by zero would keep the loops from being vectorised. `arcp` lets
# several divisions by one number share its reciprocal.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"arcp"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """It lets other threads run meanwhile."""
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """It takes microseconds, and keeps the GIL: getting that back would take longer."""
    return _cached(function, nogil=False)


def inlined(function: Function) -> Function:
    """A helper of kernels. It allocates nothing, so it need not count references to its arrays,
    which would take longer than its work."""
    return _helper(function, _OPTIONS)


def vectorised(function: Function) -> Function:
    """As `inlined`, for a loop over finite numbers whose sums may be taken in any order."""
    return _helper(function, _OPTIONS | {"fastmath": True})


def _cached(function: Function, nogil: bool) -> Function:
    try:
        compiled = numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        compiled = numba.njit(nogil=nogil, **_OPTIONS)(function)
    else:
        if numba_internals.USABLE:
            compiled._cache = numba_internals.QuickCache(function)
    KERNELS[f"{function.__module__}.{function.__name__}"] = compiled
    return cast(Function, compiled)


def _helper(function: Function, options: dict[str, Any]) -> Function:
    make: Any = numba_internals.Helper if numba_internals.USABLE else numba.njit
    return cast(Function, make(function, forceinline=True, _nrt=False, **options))


class _FirstCompile(event.Listener):
    def __init__(self) -> None:
        self._kernel: Any = None
        self._context = ExitStack()

    def on_start(self, began: Any) -> None:
        for name, each in () if self._kernel else KERNELS.items():
            if each is began.data["dispatcher"]:
                self._kernel = each
                self._context.enter_context(first_run.around_first_compile(name))

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self._kernel:
            self._context.__exit__(*sys.exc_info())


event.register("numba:compile", _FirstCompile())


def popcount(word: Any) -> int:
    return int(word).bit_count()


@type_callable(popcount)  # type: ignore[untyped-decorator]
def _type_of_popcount(_context: Any) -> Any:
    return lambda word: numba.int64(numba.uint64)


@lower_builtin(popcount, numba.uint64)  # type: ignore[untyped-decorator]
def _popcount(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])
