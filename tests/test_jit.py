"""Compiled kernels are kept in the user's cache folder, and compiled again only if need be."""

import importlib
import logging
import os
import re
import sys
from pathlib import Path

import numba
import pytest
from numba.extending import is_jitted

from coverid_core.kernels import jit

SOURCES = {
    "constants": "FACTOR = 2\nUNUSED = 1\n",
    "helper": """
from constants import FACTOR
from coverid_core.kernels.jit import inner_kernel

@inner_kernel
def times(number):
    return FACTOR * number
""",
    "doubling": """
from coverid_core.kernels.jit import lean_kernel
from helper import times

@lean_kernel
def double(number):
    return times(number)
""",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives the kernel as a new run would have it, after one call."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)

    def forget():
        jit._digest.cache_clear()
        jit._announce.cache_clear()
        for name in SOURCES:
            sys.modules.pop(name, None)

    def load(answer=42):
        forget()
        double = importlib.import_module("doubling").double
        assert double(21) == answer
        return double

    yield load
    forget()


def test_kernels_go_to_the_cache_folder_and_only_a_first_run_says_so(load, home, tmp_path, caplog):
    caplog.set_level(logging.INFO, "coverid_core")
    assert not load().stats.cache_hits
    assert load().stats.cache_hits
    assert [message[:9] for message in caplog.messages] == ["compiling"]
    assert list(home.rglob("*.nbi")) and not list(tmp_path.rglob("*.nbi"))
    assert numba.config.CACHE_DIR == ""  # as other plugins expect


def test_numbas_own_setting_chooses_the_parent_folder(load, home, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "compiled"))
    load()
    assert list(tmp_path.glob("compiled/**/*.nbi")) and not list(home.rglob("*.nbi"))


@pytest.mark.parametrize("pattern", ["doubling*.nbi", "doubling*.nbc"])
@pytest.mark.parametrize(
    "spoil", [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))]
)
def test_a_spoilt_file_is_compiled_again_once(load, home, pattern, spoil):
    load()
    [file] = home.rglob(pattern)
    file.write_bytes(spoil(file.read_bytes()))
    assert not load().stats.cache_hits
    assert load().stats.cache_hits


def test_a_kernel_runs_on_a_full_disk(load, monkeypatch):
    def no_space(*paths):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "replace", no_space)
    assert not load().stats.cache_hits


def test_without_a_cache_folder_nothing_is_left_beside_the_source(load, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "helper.py" / "no folder"))
    load()
    assert not list(tmp_path.rglob("*.nbi"))


def test_only_a_change_to_what_a_kernel_is_made_from_compiles_it_again(load, tmp_path):
    load()
    (tmp_path / "constants.py").write_text("FACTOR = 2\nUNUSED = 10\n")
    assert load().stats.cache_hits
    (tmp_path / "constants.py").write_text("FACTOR = 3\n")
    load(63)
    (tmp_path / "helper.py").write_text(SOURCES["helper"].replace("*", "+"))
    load(24)


def test_what_a_kernel_reads_stands_above_the_first_kernel_where_the_digest_sees_it():
    root = Path(jit.__file__).parents[2]
    late = {}
    for path in root.glob("coverid_core/**/*.py"):
        if re.search(r"^@\w*kernel$", path.read_text(encoding="utf-8"), re.MULTILINE):
            name = ".".join(path.relative_to(root).with_suffix("").parts)
            values = vars(importlib.import_module(name))
            kernels = {
                key: value.py_func
                for key, value in values.items()
                if is_jitted(value) and value.py_func.__module__ == name
            }
            below = list(values)[list(values).index(next(iter(kernels))) :]
            read = {key for kernel in kernels.values() for key in kernel.__code__.co_names}
            late[name] = read.intersection(below).difference(kernels)
    assert late and not {name: keys for name, keys in late.items() if keys}
