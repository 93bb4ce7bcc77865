"""A file system that refuses shared mappings, as mergerfs does, played by a wrapper of `mmap`."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from coverid_core.store.cache import Cache

REFUSING_MMAP = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <sys/mman.h>

void *mmap64(void *at, size_t size, int protection, int flags, int file, off_t offset) {
    if (file >= 0 && flags & MAP_SHARED && protection & PROT_WRITE) {
        errno = ENODEV;
        return MAP_FAILED;
    }
    typeof(mmap64) *real = dlsym(RTLD_NEXT, "mmap64");
    return real(at, size, protection, flags, file, offset);
}

void *mmap(void *at, size_t size, int protection, int flags, int file, off_t offset) {
    return mmap64(at, size, protection, flags, file, offset);
}
"""
TWO_WRITERS = """
import sys
from coverid_core.store.cache import Cache

with Cache(sys.argv[1]) as first, Cache(sys.argv[1]) as second:
    first.put_fault(b"new", "written here")
    print(second.current_fault(b"new"))
"""


@pytest.fixture(scope="module")
def use_on_such_a_disk(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    wrapper = tmp_path_factory.mktemp("mmap") / "refusing.so"
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", wrapper, "-ldl"]
    subprocess.run(command, input=REFUSING_MMAP, text=True, check=True)
    return lambda cache: subprocess.run(
        [sys.executable, "-c", TWO_WRITERS, cache],
        env=os.environ | {"LD_PRELOAD": str(wrapper)},
        capture_output=True,
        text=True,
    )


def test_a_new_cache_is_refused_with_the_cause(tmp_path, use_on_such_a_disk):
    assert "cannot share memory (mergerfs" in use_on_such_a_disk(tmp_path / "cache.db").stderr


def test_a_cache_that_a_release_made_there_still_works(tmp_path, use_on_such_a_disk):
    Cache(tmp_path / "cache.db").close()
    with closing(sqlite3.connect(tmp_path / "cache.db")) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")
    result = use_on_such_a_disk(tmp_path / "cache.db")
    assert result.stdout == "written here\n", result.stderr
