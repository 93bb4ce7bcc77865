"""Working memory for kernels, which each thread keeps from one call to the next."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64
_MOST_KEPT_BYTES = 8_000_000
"""Enough for any table of the default search. A larger one is given back after use."""

_kept = threading.local()


def scratch(name: str, dtype: DTypeLike, *shape: int) -> NDArray[Any]:
    """An array of any content, good until this thread next asks for that name.

    It starts on a cache line, and rows are longer than asked for: an odd number of lines, so
    that a column does not crowd into one corner of the processor's cache.
    """
    size = np.dtype(dtype).itemsize
    row_bytes = (-(-shape[-1] * size // _CACHE_LINE) | 1) * _CACHE_LINE
    needed = math.prod(shape[:-1]) * row_bytes
    memory = _kept.__dict__.get(name)
    if memory is None or len(memory) < needed:
        memory = np.empty(needed + _CACHE_LINE, np.uint8)
        memory = memory[-memory.ctypes.data % _CACHE_LINE :]
        if needed <= _MOST_KEPT_BYTES:
            _kept.__dict__[name] = memory
    return np.ndarray((*shape[:-1], row_bytes // size), dtype, memory)
