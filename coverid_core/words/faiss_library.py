"""Load faiss so that its matrix products run at full speed."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Any

from llvmlite.binding import get_host_cpu_features

_KERNELS = "OPENBLAS_CORETYPE"


def _load() -> Any:
    """Its wheels bring an OpenBLAS of 2021, which takes any newer processor for a Pentium 4."""
    if choose := _KERNELS not in os.environ and get_host_cpu_features().get("avx2"):
        os.environ[_KERNELS] = "Haswell"
    try:
        library: Any = import_module("faiss")
    finally:
        if choose:
            del os.environ[_KERNELS]
    library.cvar.distance_compute_blas_threshold = 0  # or one track's phrases are too few for it
    return library


faiss = _load()
