"""Kills, full disks and two runs at once. `benchmarks.cleanup` makes 200 such kills."""

import errno
import random

import pytest
from filelock import FileLock

from tests.cleanup.messy_library import KEEPERS, Killer, contents, run_with_fault

APPLY = ("dedupe", "--apply")


def test_a_kill_at_any_moment_loses_nothing(library):
    killer = Killer(library, random.Random(1))
    assert sum(killer.round() for _ in range(4)) >= 3


def test_nor_does_it_across_file_systems(library, other_disk):
    killer = Killer(library, random.Random(2), other_disk)
    assert sum(killer.round() for _ in range(3)) >= 2


def test_a_disk_that_fills_up_loses_nothing(library, other_disk):
    killer = Killer(library, random.Random(0), other_disk)
    for share in (0.01, 0.3, 0.55):

        def fill(step, event, values, first=share * killer.steps[APPLY]):
            if step > first and event in ("open", "os.mkdir", "os.link"):
                raise OSError(errno.ENOSPC, "No space left on device", values[0])

        result, _ = run_with_fault(library, APPLY, fill)
        assert result.status == 1
        assert "No space left" in result.err
        assert not killer.files - contents(*killer.places)
        library.run("restore")
        assert library.state() == killer.before


@pytest.mark.parametrize("command", [APPLY, ("restore",)])
def test_only_one_run_at_a_time(in_beets, command):
    before = in_beets.state()
    with FileLock(in_beets.folder / "coverid-cleanups/library.db/lock"):
        result = in_beets.run(*command)
    assert result.status == 1
    assert "another clean-up or restore is running" in result.err
    assert in_beets.state() == before


def test_a_keeper_that_vanishes_during_the_run_brings_all_back(library):
    keeper = library.music / "Bob/Solo/1.flac"

    def steal(step, event, values):
        if event == "os.rename" and values[0].endswith("/söng.mp3") and keeper.exists():
            keeper.unlink()

    result, _ = run_with_fault(library, APPLY, steal)
    assert "has vanished" in result.err
    assert all((library.music / spare).exists() for spare in KEEPERS)
