"""Compile kernels once, keep them in the user's cache folder, and run them outside the GIL."""

from __future__ import annotations

import hashlib
import inspect
import logging
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    # Lets sums vectorise, but keeps the meaning of NaN and infinity.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C, and it takes time to make
}
_config: Any = numba.config
_config_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile with numba. Making arrays, and arithmetic on whole ones, is slow to compile."""
    return _kernel(function)


def lean_kernel(function: Function) -> Function:
    """For a kernel that is given all its memory. It counts no references, and compiles sooner."""
    return _kernel(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels call."""
    return _kernel(function, _nrt=False, no_cpython_wrapper=True)


def _kernel(function: Function, **options: Any) -> Function:
    if _config.DISABLE_JIT:
        return function
    jit = partial(numba.njit, function, **_OPTIONS, **options)
    with _config_lock:
        # numba reads its folder as a function is decorated. Other plugins keep their own.
        usual = _config.CACHE_DIR
        parent = usual or user_cache_dir("coverid", appauthor=False)
        folder = Path(parent, "kernels", _digest(function.__module__))
        _config.CACHE_DIR = str(folder)
        try:
            compiled: Any = jit(cache=True)
        except RuntimeError:  # no folder at all is writable
            compiled = None
        finally:
            _config.CACHE_DIR = usual
    # numba's second choice is beside the source, where the files would outlast an uninstall.
    if compiled is None or not Path(compiled.stats.cache_path).is_relative_to(folder):
        compiled = jit()
    compiled.compile = partial(_compile, compiled.compile, folder)
    return cast(Function, compiled)


def _compile(compile_for: Callable[[Any], Any], folder: Path, signature: Any) -> Any:
    """Load or compile a kernel, where numba alone would fail on a damaged file or a full disk."""
    if not any(folder.glob("*/*.nbi")):
        _announce()
    # Or numba would compile a helper anew for each constant that it is called with.
    signature = tuple(map(numba.types.unliteral, signature))
    for _ in ("loading", "saving"):  # each may fail once; what could not be saved is in memory
        try:
            return compile_for(signature)
        except numba.NumbaError:
            raise
        except Exception:  # unpickling damaged bytes can raise anything
            shutil.rmtree(folder, ignore_errors=True)
    return compile_for(signature)


@cache
def _announce() -> None:
    logging.getLogger("coverid_core").info("compiling for this processor, which is needed once")


@cache
def _digest(module_name: str) -> str:
    """Of all that a module's kernels are made from. numba itself only watches their own file.

    It is taken at the module's first kernel, so constants must stand above that.
    """
    module = sys.modules[module_name]
    parts = [_shared_source(), _source(inspect.getfile(module)), str(_config.BOUNDSCHECK)]
    for name, value in vars(module).items():
        if isinstance(value, Number | tuple):
            parts.append(f"{name} = {value!r}")
        elif isinstance(value, np.ndarray):
            parts.append(f"{name} = {value.tolist()}")
        elif isinstance(value, type):
            parts.append(f"{name} = {getattr(value, '_fields', '')}")  # of a named tuple
        elif is_jitted(value):
            parts.append(_digest(value.py_func.__module__))
        elif inspect.ismodule(value) and value.__name__.startswith("coverid_core."):
            parts.append(_source(inspect.getfile(value)))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


@cache
def _shared_source() -> str:
    return "".join(map(_source, sorted(Path(__file__).parent.glob("*.py"))))


def _source(path: str | Path) -> str:
    with suppress(OSError):  # an application that was frozen has no source
        return Path(path).read_text(encoding="utf-8")
    return ""
