"""Shortcuts that make numba compile and load faster, built on its private classes.

Another version of numba may lack those classes. So import this module only where
`kernels.IS_TESTED_NUMBA` is true.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding  # type: ignore[import-untyped]
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import _nrt_python


class KernelDispatcher(CPUDispatcher):
    """A compiled function that loads from its cache without starting the compiler.

    numba would first prepare all that compiling could need, which takes longer than learning a
    small domain.
    """

    def __init__(self, function: Callable[..., Any], cache: bool, **options: Any) -> None:
        super().__init__(function, targetoptions=options | {"nopython": True})
        if cache:
            self._cache = _QuickCache(function)

    def _compilation_chain_init_hook(self) -> None:
        """Does not search the installed packages for extensions of numba, as we use none."""


class _QuickCacheFormat(CompileResultCacheImpl):
    """Converts a compiled kernel to and from what its cache holds."""

    def reduce(self, cres: Any) -> Any:
        """Leaves out the globals of the functions that it calls, which only object mode uses.

        Loading them would import much of the compiler.
        """
        *parts, _environments = super().reduce(cres)
        return *parts, ()

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        """Returns the kernel, with its code in a `_LoadedLibrary`."""
        _register_memory_runtime()
        codegen = target_context.codegen()
        codegen.unserialize_library = partial(_LoadedLibrary, codegen)
        try:
            return super().rebuild(target_context, payload)
        finally:
            del codegen.unserialize_library


class _QuickCache(FunctionCache):
    """A cache of compiled kernels that loads them without importing the compiler."""

    _impl_class = _QuickCacheFormat

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Returns the cached code for this signature, or None."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


@cache
def _register_memory_runtime() -> None:
    """Tells LLVM of the C half of numba's memory runtime. Each kernel has the other half in it."""
    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class _LoadedLibrary(JITCodeLibrary):
    """A kernel's machine code. Its intermediate form is parsed only if a new kernel calls it."""

    def __init__(self, codegen: Any, serialised: Any) -> None:
        name, _, (machine_code, self._bitcode) = serialised
        super().__init__(codegen, name)
        self.enable_object_caching()
        self._set_compiled_object(machine_code)
        self._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> Any:
        """Returns the address of a function, which the library must have."""
        return self._codegen._engine.get_function_address(name)

    def _get_module_for_linking(self) -> Any:
        return binding.parse_bitcode(self._bitcode)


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
