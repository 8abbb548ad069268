"""How kernels are compiled, and cached on disk wherever that is possible."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Python's checks for division by zero would keep the loops from being vectorised. `arcp` lets
# several divisions by one number share its reciprocal.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"arcp"}}
_QUICK_CACHE_VERSIONS = {(0, 68)}  # it uses numba's internals, so only where it was tested


class _QuickCache(FunctionCache):
    """Before it loads anything, numba's cache imports all that the compiler could need, which takes
    longer than learning a small domain. Our compiled code needs only the memory runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """It lets other threads run meanwhile."""
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """It takes microseconds, and keeps the GIL: getting that back would take longer."""
    return _cached(function, nogil=False)


def _cached(function: Function, nogil: bool) -> Function:
    try:
        compiled = numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        return cast(Function, numba.njit(nogil=nogil, **_OPTIONS)(function))
    if numba.version_info.short in _QUICK_CACHE_VERSIONS:
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper of kernels. It allocates nothing, so it need not count references to its arrays,
    which would take longer than its work."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """As `inlined`, for a loop over finite numbers whose sums may be taken in any order."""
    options = _OPTIONS | {"fastmath": True}
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **options)(function))


def _popcount(_context: Any, _word: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


popcount = cast(Callable[[Any], int], intrinsic(_popcount))


def _prefetch(_context: Any, array: Any, _row: Any) -> Any:
    def generate(target: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        fields = target.make_array(array)(target, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(fields.strides, 0))
        address = cgutils.pointer_add(builder, fields.data, offset, cgutils.voidptr_t)
        to_read_soon = [cgutils.int32_t(option) for option in (0, 3, 1)]
        kind = cgutils.ir.FunctionType(
            cgutils.ir.VoidType(), [address.type, *[cgutils.int32_t] * 3]
        )
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *to_read_soon])

    return numba.void(array, numba.intp), generate


# Start fetching an array's row into the cache. It is only a hint, so any index will do.
prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))
