import os
import tempfile
from pathlib import Path

import pytest

from tests.cleanup.messy_library import InBeets, InFolders
from tests.cleanup.shelves import Stock


@pytest.fixture(scope="session")
def built(session_home, tmp_path_factory):
    libraries = {}

    def fresh(kind):
        if kind not in libraries:
            libraries[kind] = kind(tmp_path_factory.mktemp("messy") / "library").build()
            libraries[kind].save()
        libraries[kind].reset()
        return kind(libraries[kind].folder)

    return fresh


@pytest.fixture(params=[InBeets, InFolders])
def library(built, request):
    return built(request.param)


@pytest.fixture
def in_beets(built):
    return built(InBeets)


@pytest.fixture
def in_folders(built):
    return built(InFolders)


@pytest.fixture(scope="session")
def stock(session_home, tmp_path_factory):
    return Stock(tmp_path_factory.mktemp("stock"))


@pytest.fixture(params=[InBeets, InFolders])
def shelf(stock, tmp_path, request):
    return stock.shelf(request.param, tmp_path / "library")


@pytest.fixture
def beets(stock, tmp_path):
    return stock.shelf(InBeets, tmp_path / "library")


@pytest.fixture
def folders(stock, tmp_path):
    return stock.shelf(InFolders, tmp_path / "library")


@pytest.fixture
def other_disk(tmp_path):
    if not os.access("/dev/shm", os.W_OK) or os.stat("/dev/shm").st_dev == tmp_path.stat().st_dev:
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder)
