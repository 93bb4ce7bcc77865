"""Keep Python's garbage collector from walking a large library's records again and again."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_RARELY = 1000
_YOUNG_OBJECTS = 20_000


@contextmanager
def fewer_full_collections() -> Iterator[None]:
    """They would take a quarter of a scan. Young cycles are still freed soon."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(max(young, _YOUNG_OBJECTS), middle, _RARELY)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
