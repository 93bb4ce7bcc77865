"""Compiled kernels are kept on disk, and compiled again if that copy is spoilt."""

import importlib.util
import sys

import numba
import pytest

from coverid_core.kernels.jit import kernel

SOURCE = """
from coverid_core.kernels.jit import kernel

FACTOR = 2

@kernel
def double(number):
    return FACTOR * number
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives the kernel as a new run would have it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "compiled"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return module.double

    return load


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "spoil", [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))]
)
def test_a_spoilt_file_is_compiled_again_once(load, tmp_path, pattern, spoil):
    load()
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(spoil(file.read_bytes()))
    assert not load().stats.cache_hits
    assert load().stats.cache_hits


def test_a_kernel_that_cannot_be_saved_still_runs(load, tmp_path):
    load()
    [index] = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert not load().stats.cache_hits


def test_a_kernel_is_compiled_again_when_a_constant_from_another_file_changes(load):
    module = sys.modules[load().py_func.__module__]
    module.FACTOR = 3
    assert kernel(module.double.py_func)(21) == 63
