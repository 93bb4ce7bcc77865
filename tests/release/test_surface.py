"""Programs written for the manual of release f0bdb1b keep working. No name in it may go."""

import json

import pytest

from tests.plugin.harness import Beets
from tests.release import surface
from tests.release.library import SETS
from tests.release.with_cleanup import recorded

# For each key, a value that the release takes and one that it refuses.
CONFIG = {
    "strictness": ("strict", "lax"),
    "effort": (2, 0),
    "measure": ("default", "no-such-measure"),
    "hints": (False, "perhaps"),
    "threads": (1, -1),
    "scheduler": (None, 5),
}


def missing(name, present):
    return sorted(set(recorded(name)) - present)


def test_commands_and_flags(tmp_path):
    assert missing("flags", surface.flags(Beets(tmp_path))) == []


def test_json_keys_and_the_types_of_their_values(cleaned):
    cleaned("coverid", "scan")
    assert missing("json_keys", surface.json_keys(cleaned)) == []


def test_python_names():
    assert missing("python_names", surface.python_names()) == []


def test_every_config_key_is_taken_without_complaint(released):
    cache = released.cache.rename(released.folder / "elsewhere.db")
    good = {key: values[0] for key, values in CONFIG.items()}
    released.configure(coverid={**good, "auto": False, "database": cache.name})
    status = released("coverid", "status", "--json")
    assert status.err == ""
    assert json.loads(status.out)["cache"]["path"] == str(cache)


@pytest.mark.parametrize("key", CONFIG)
def test_every_config_key_is_read(tmp_path, key):
    result = Beets(tmp_path, coverid={key: CONFIG[key][1]}).run("coverid", "scan")
    assert result.status == 2
    assert key in result.err


def test_queries(released):
    assert released.artists("versions_of:artist:Bob") == SETS[0]
    assert released.artists("one_per_song:true") == "Bob Dee Eve Flo Hush"
    assert released.artists("cover_kind:original", "cover_confidence:0..1") == "Bob Flo"
