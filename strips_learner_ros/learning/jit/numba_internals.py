"""Ways round numba's slow paths. They use its internals, so only where they were tested."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

USABLE = numba.version_info.short in {(0, 68)}


class QuickCache(FunctionCache):
    """Before it loads anything, numba's cache imports all that the compiler could need, which takes
    longer than learning a small domain. Our compiled code needs only the memory runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class Helper(CPUDispatcher):
    """It becomes machine code only inside a kernel. numba would optimise it and generate its code
    once for itself, and again for each helper between it and the kernel."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_HelperCompiler)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.py_func(*arguments, **named)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Not once more for each constant argument: inlining sees those anyway."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _HelperCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "helper"), *rest)


class _Unfinished(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no code to point to it

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def signatures_in(run: Callable[[], None], kernels: Iterable[Any]) -> dict[Any, set[Any]]:
    """The types that the run passes to each kernel. The kernels run as Python meanwhile."""
    found: dict[Any, set[Any]] = {}

    def note(kernel: Any, *arguments: Any) -> Any:
        found.setdefault(kernel, set()).add(tuple(map(kernel.typeof_pyval, arguments)))
        return partial(interpreted, kernel)

    def interpreted(kernel: Any, *arguments: Any) -> Any:
        try:
            return kernel.py_func(*arguments)
        except OverflowError:  # numpy does not widen small integers as numba does
            return type(kernel)._compile_for_args(kernel, *arguments)(*arguments)

    for kernel in (kernels := list(kernels)):
        kernel._compile_for_args = partial(note, kernel)
    try:
        run()
    finally:
        for kernel in kernels:
            del kernel._compile_for_args
    return found
