"""Shortcuts that make numba compile and load faster, built on its private classes.

Another version of numba may lack those classes. So import this module only where
`kernels.IS_TESTED_NUMBA` is true.
"""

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


class QuickCache(FunctionCache):
    """A cache of compiled kernels that loads them without importing the compiler.

    numba's own cache first imports all that the compiler could need, which takes longer than
    learning a small domain. Our compiled code needs only the memory runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Returns the cached code for this signature, or None."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class HelperDispatcher(CPUDispatcher):
    """A compiled function that becomes machine code only inside the kernels that call it.

    numba would optimise it and generate its code once for itself, and again for each helper between
    it and the kernel. Called from Python, it runs as Python.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_HelperCompiler)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        """Runs the function as plain Python."""
        return self.py_func(*arguments, **named)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Types a call as if no argument were constant, so that it is compiled only once."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _HelperCompiler(Compiler):
    """numba's compiler, made to write into an `_UnfinishedLibrary`."""

    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _UnfinishedLibrary(target.codegen(), "helper"), *rest)


class _UnfinishedLibrary(JITCodeLibrary):
    """A code library that stops at LLVM's intermediate form, unoptimised."""

    @property
    def codegen(self) -> Any:
        """Returns a code generator that ignores the function's environment."""
        return SimpleNamespace(set_env=lambda *_: None)  # there is no code to point to it

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def record_signatures(run: Callable[[], None], kernels: Iterable[Any]) -> dict[Any, set[Any]]:
    """Calls `run`, and returns for each kernel the argument types that it was given.

    The kernels run as Python meanwhile, so that nothing has to be compiled to find out.
    """
    found: dict[Any, set[Any]] = {}

    def record(kernel: Any, *arguments: Any) -> Any:
        found.setdefault(kernel, set()).add(tuple(map(kernel.typeof_pyval, arguments)))
        return partial(interpret, kernel)

    def interpret(kernel: Any, *arguments: Any) -> Any:
        try:
            return kernel.py_func(*arguments)
        except OverflowError:  # numpy does not widen small integers as numba does
            return type(kernel)._compile_for_args(kernel, *arguments)(*arguments)

    for kernel in (kernels := list(kernels)):
        kernel._compile_for_args = partial(record, kernel)
    try:
        run()
    finally:
        for kernel in kernels:
            del kernel._compile_for_args
    return found
