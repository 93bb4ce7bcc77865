"""Fixtures for the whole suite. No test reads or writes the user's own folders."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.words.stand_ins import install_deaf_model

# Each test has a new home, and would compile the kernels again there.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Made absolute before any test changes the working directory.
    if os.environ.get("COVERID_DATA"):
        os.environ["COVERID_DATA"] = os.path.abspath(os.environ["COVERID_DATA"])


@pytest.hookimpl(wrapper=True)
def pytest_report_to_serializable():
    """xdist cannot send the lone surrogates that stand for odd bytes in a file name."""
    return _escaped((yield))


def _escaped(value):
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, dict):
        return {key: _escaped(inner) for key, inner in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_escaped, value))
    return value


def move_home(patch, home):
    for name in ("HOME", "USERPROFILE"):
        patch.setenv(name, str(home))
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "BEETSDIR"):
        patch.setenv(name, str(home / name.lower()))
    install_deaf_model()


@pytest.fixture(scope="session", autouse=True)
def session_home(tmp_path_factory):
    """The home of fixtures that outlive a test, and of matplotlib's slow list of fonts."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        move_home(patch, home)
        patch.setenv("MPLCONFIGDIR", str(home / "matplotlib"))
        yield home


@pytest.fixture(autouse=True)
def home(session_home, tmp_path_factory, monkeypatch):
    """An empty home, and so an empty default cache, for each test."""
    folder = tmp_path_factory.mktemp("home")
    move_home(monkeypatch, folder)
    return folder


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds `covers80`, `shs-train` and `shs-validation`."""
    folder = os.environ.get("COVERID_DATA")
    if not folder:
        pytest.skip("set COVERID_DATA to the folder of the benchmark collections")
    return Path(folder)


@pytest.fixture(scope="session")
def demo_library(session_home, tmp_path_factory):
    """Generated songs with a `labels.csv`. Shared by all tests: copy a file to change it."""
    from coverid_core.demo.library import write_demo_library

    folder = tmp_path_factory.mktemp("demo") / "music"
    write_demo_library(str(folder))
    return folder
