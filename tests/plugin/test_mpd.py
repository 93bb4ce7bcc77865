"""Playlists, standard tags and the quarantine, in an MPD of our own on a local socket."""

import shutil
import subprocess

import pytest

from tests.waiting import wait_until

pytestmark = pytest.mark.skipif(
    not (shutil.which("mpd") and shutil.which("mpc")), reason="needs mpd and mpc"
)


@pytest.fixture
def mpc(beet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mpd")  # short, as the path of a socket must be
    (beet.folder / "playlists").mkdir()
    settings = {
        "music_directory": beet.music,
        "playlist_directory": beet.folder / "playlists",
        "db_file": folder / "db",
        "bind_to_address": folder / "socket",
        "zeroconf_enabled": "no",
    }
    lines = [f'{name} "{value}"' for name, value in settings.items()]
    (folder / "conf").write_text("\n".join([*lines, 'audio_output {\ntype "null"\nname "a"\n}']))

    def run(*arguments):
        command = ["mpc", "--host", folder / "socket", *arguments]
        return subprocess.check_output(command, text=True).splitlines()

    with subprocess.Popen(["mpd", "--no-daemon", folder / "conf"]) as server:
        try:
            wait_until((folder / "socket").exists)
            yield run
        finally:
            server.terminate()


def loaded(mpc, name):
    mpc("update", "--wait")
    mpc("clear")
    mpc("load", name)
    return mpc("playlist", "-f", "%artist%")


def test_playlists_load_from_the_playlist_folder(beet, mpc):
    beet("covers", "--playlists", beet.folder / "playlists", "--reroot", beet.music, "")
    assert [loaded(mpc, name) for name in sorted(mpc("lsplaylists"))] == [
        ["Ann", "Bob", "Cy"],
        ["Eve", "Dee"],
    ]


def test_and_from_the_music_folder(beet, mpc):
    beet("covers", "--playlists", beet.music / "Versions", "--relative")
    first = min((beet.music / "Versions").iterdir())
    assert loaded(mpc, f"Versions/{first.name}") == ["Ann", "Bob", "Cy"]


def test_it_finds_the_versions_by_the_standard_tags(beet, mpc):
    beet.configure(coverid={"standard_tags": True})
    beet("coverid", "scan")
    mpc("update", "--wait")
    assert sorted(mpc("-f", "%artist%", "find", "grouping", "Tune by Eve")) == ["Dee", "Eve"]
    assert "Dee" in mpc("-f", "%artist%", "find", "work", "Tune by Eve")


def test_it_does_not_list_the_quarantine(beet, mpc):
    beet("coverid", "dedupe", "--apply")
    mpc("update", "--wait")
    assert len(mpc("listall")) == 6
    beet("coverid", "restore")
    mpc("update", "--wait")
    assert len(mpc("listall")) == 7
