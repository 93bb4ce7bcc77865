"""Compile kernels once, cache them on disk, and let them run outside the GIL."""

from __future__ import annotations

import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise, but keeps the meaning of NaN and infinity.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile with numba. Making arrays, and arithmetic on whole ones, is slow to compile."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """For a kernel that is given all its memory. It counts no references, and compiles sooner."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels call."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def is_uncompiled(function: Callable[..., Any]) -> bool:
    """Whether a kernel has yet to be compiled, and another process could do that for this one."""
    cache = getattr(function, "_cache", None)
    return (
        isinstance(cache, _ForgivingCache)
        and not cast(Any, function).signatures
        and cache.is_empty()
    )


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and it takes time to make
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compile_for = compiled.compile

        def compile_once(kinds: Any) -> Any:
            """numba would compile a helper anew for each constant that it is called with."""
            with _quickly():
                return compile_for(tuple(map(types.unliteral, kinds)))

        compiled.compile = compile_once
        with suppress(RuntimeError):  # no folder is writable
            # What `cache=True` does with the class that this one extends.
            compiled._cache = _ForgivingCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


@contextmanager
def _quickly() -> Iterator[None]:
    """Compiling makes millions of objects, and Python would keep searching them for garbage."""
    with global_compiler_lock:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_enabled:
                gc.enable()


def _ingredients(function: Any) -> Iterator[str]:
    """What is compiled into a kernel: its file, the constants it names, and the same of helpers."""
    yield _file_digest(__name__) + _file_digest(function.__module__)
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        helper = getattr(value, "py_func", value)
        if isinstance(value, Number | tuple):
            yield repr(value)
        elif helper is not value and helper is not function:
            yield from _ingredients(helper)
        elif getattr(value, "__module__", "").startswith("coverid_core."):
            yield _file_digest(value.__module__)


@cache
def _file_digest(module: str) -> str:
    with suppress(OSError):  # an application that was frozen has no source
        return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).hexdigest()
    return ""


class _ForgivingCache(FunctionCache):
    """Compiles again where numba would fail: on a file that a power cut spoilt, or a full disk.

    Also when a helper or a constant in another file has changed, which numba does not notice.
    """

    def is_empty(self) -> bool:
        with suppress(Exception):
            index = self._cache_file._load_index()  # type: ignore[no-untyped-call]
            wanted = self._index_key(None, cpu_target.target_context.codegen())
            return all(key[1:] != wanted[1:] for key in index)  # whatever their signatures
        return True

    def _recipe(self) -> str:
        return hashlib.sha256(" ".join(_ingredients(self._py_func)).encode()).hexdigest()

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), self._recipe())  # type: ignore[no-untyped-call]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The base class would first load all that numba can compile, which takes 0.4 s.
            # Machine code needs only the symbols of the allocator and of hashing.
            rtsys.initialize(target_context)
            import_module("numba.cpython.hashing")
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index too, which may be beyond repair
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
