import shutil

import pytest

from coverid_core.analysis.files import analyse_files
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.store.cache import Cache
from tests.library.harness import SETTINGS, Library

RATE = 22050
# Song and performance. Each is written as FLAC, and under the name with "_copy" as MP3.
RECORDINGS = {
    "a1": (1, 0),
    "a2": (1, 1),
    "a3": (1, 2),
    "b1": (2, 0),
    "b2": (2, 1),
    "x": (3, 0),
    "y": (4, 0),
}


@pytest.fixture(scope="package")
def songs(tmp_path_factory):
    """Paths by name. Shared: copy a file to change it."""
    folder = tmp_path_factory.mktemp("songs")
    paths = {}
    for name, (song, performance) in RECORDINGS.items():
        samples = render(song, seconds=60, performance=performance, rate=RATE)
        for file in (f"{name}.flac", f"{name}_copy.mp3"):
            write_audio(folder / file, samples, RATE)
            paths[file.partition(".")[0]] = str(folder / file)
    return paths


@pytest.fixture(scope="package")
def warm_cache(songs, tmp_path_factory):
    path = tmp_path_factory.mktemp("warm") / "coverid.db"
    with Cache(path) as cache:
        assert not analyse_files(cache, songs.values(), SETTINGS).skipped
    return path


@pytest.fixture
def new_library(songs, warm_cache, tmp_path_factory):
    """Makes an empty library whose cache has analysed all the songs."""

    def make():
        return Library(tmp_path_factory.mktemp("library"), songs, warm_cache)

    return make


@pytest.fixture
def library(new_library):
    return new_library()


@pytest.fixture
def own_copy(songs, tmp_path):
    def copy(name, file_name=None):
        return str(shutil.copy(songs[name], tmp_path / file_name if file_name else tmp_path))

    return copy
