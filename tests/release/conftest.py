import pytest

from tests.release import library, with_cleanup


@pytest.fixture
def released(tmp_path):
    return library.released_library(tmp_path / "beets")


@pytest.fixture
def cleaned(tmp_path):
    return with_cleanup.released_library(tmp_path / "beets")
