import json
from dataclasses import dataclass

import pytest

from coverid_core.cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory):
    """So that the generated songs are decoded once."""
    return tmp_path_factory.mktemp("cache") / "coverid.db"


@pytest.fixture
def coverid(capsys, shared_cache):
    def run(command, *arguments, cache=shared_cache):
        if cache and command not in ("measures", "demo"):
            arguments = ("--cache", cache, *arguments)
        try:
            status = main([command, *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def song(demo_library):
    return lambda album, title: next(demo_library.glob(f"*/{album}/*{title}.*"))
