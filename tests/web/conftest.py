"""A real library with many doubtful pairs, and the review app running on it.

Generated songs are either clearly covers or clearly not, so the scores of the doubtful pairs are
written into the cache. Everything else is as a scan left it.
"""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.folders.library import Folders
from coverid_core.library import Catalogue
from coverid_core.model.odds import log_odds
from coverid_core.settings import Settings
from coverid_core.types import Evidence, Link, Passage
from tests.plugin.harness import RATE, Beets, write_song

DOUBTFUL_PAIRS = 22
LEADING_SILENCE = 3


def plant_doubts(catalogue):
    """Make near misses of Loner 0 and 1, of 2 and 3, and so on, the first being the likeliest."""
    collection = catalogue.collection
    loners = {t: int(p.split()[-1][:2]) for p, t in catalogue.paths().items() if "Loner" in p}
    chance_links = collection.scores.links_of(loners)
    silenced = [replace(x, score=-9.0, evidence=Evidence(-9.0)) for x in chance_links]
    collection.scores.put({}, {}, silenced)
    order = sorted(loners, key=loners.get)
    passages = (Passage((2.0, 19.0), (1.0, 18.0), 2, 1.1),)
    scores = [5.0] * DOUBTFUL_PAIRS
    # What a score is worth depends on the others in the library, so they are found in steps.
    for _ in range(20):
        links = [
            Link(*order[2 * n : 2 * n + 2], score, passages=passages, evidence=Evidence(score))
            for n, score in enumerate(scores)
        ]
        collection.scores.put({}, {}, links)
        scores = [
            link.score + (log_odds(0.3 - 0.005 * n) - log_odds(link.probability)) / 3
            for n, link in enumerate(collection.method.odds().weigh(links))
        ]
    catalogue.rescan(catalogue.paths())


@pytest.fixture(scope="session")
def original(session_home, tmp_path_factory):
    """Ann, Bob and Cy play one song. Annie is Ann's recording after some silence, as a poor MP3.

    Loner 0 is ALAC and Loner 1 is WMA, which browsers do not play.
    """
    beet = Beets(tmp_path_factory.mktemp("review"), coverid={"auto": False, "words": "no"})
    beet.configure(import_={"copy": False})

    def tags(artist):
        return {"artist": artist, "title": f"Tune by {artist}"}

    for n, artist in enumerate(("Ann", "Bob", "Cy")):
        song = {"performance": n, "key_shift": n}
        write_song(beet.music / f"{artist}.flac", 0, tags(artist) | {"year": 1970 + n}, **song)
    late = np.pad(render(0, seconds=45, rate=RATE), (LEADING_SILENCE * RATE, 0))
    write_audio(beet.music / "Annie.mp3", late, RATE, tags("Annie"))
    for n in range(2 * DOUBTFUL_PAIRS):
        extension, codec = {0: (".m4a", "alac"), 1: (".wma", None)}.get(n, (".flac", None))
        sound = render(100 + n, seconds=20, rate=RATE // 2)
        path = beet.music / f"Loner {n:02}{extension}"
        write_audio(path, sound, RATE // 2, tags(f"Loner {n}"), codec=codec, file_rate=RATE)
    beet.add(beet.music)
    beet("coverid", "scan")
    with Catalogue(
        str(beet.cache),
        str(beet.user_file),
        Settings(threads=1, words="no"),
        name=beet.database.name,
    ) as catalogue:
        plant_doubts(catalogue)
    with open_folders(beet) as folders:
        folders.scan()
        plant_doubts(folders.catalogue)
    shutil.copytree(beet.folder, f"{beet.folder}-saved")
    return beet


@pytest.fixture
def beet(original):
    """That library as it was made. It is put back in place, as the cache holds its paths."""
    shutil.rmtree(original.folder)
    shutil.copytree(f"{original.folder}-saved", original.folder)
    return original


@pytest.fixture(scope="package")
def browser():
    from tests.browsers import chromium

    with chromium() as browser:
        yield browser


def open_folders(beet):
    """The same music as a plain folder, with a user file of its own."""
    user_file = str(beet.folder / "folders.db")
    return Folders([str(beet.music)], str(beet.cache), user_file, Settings(threads=1, words="no"))


def folder_options(beet):
    return "--cache", beet.cache, "--user-data", beet.folder / "folders.db", "-t1", "--words=no"


@contextmanager
def serving(*command, environment=(), options=("--no-browser",)):
    """Run a review command. Gives the address that it prints first."""
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, command), *options, "--port", "0"],
        env=os.environ | dict(environment),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:"), process.stderr.read()
        yield address
    finally:
        process.terminate()
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert "failed" not in errors and "Traceback" not in errors, errors


def serving_beets(beet):
    return serving("beets", "coverid", "review", environment={"BEETSDIR": str(beet.folder)})


def serving_folder(beet):
    return serving("coverid_core", "review", beet.music, *folder_options(beet))


# Marionette's own profile turns off updates, telemetry and the like.
QUIET_FIREFOX = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.trr.mode": 5,
    "dom.push.connection.enabled": False,
    "fission.autostart": False,
    "dom.ipc.processPrelaunch.enabled": False,
}


@pytest.fixture
def firefox(tmp_path):
    marionette = pytest.importorskip("marionette_driver.marionette")
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        pytest.skip("needs firefox on the PATH")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    client = marionette.Marionette(
        bin=program,
        port=port,
        headless=True,
        prefs=QUIET_FIREFOX,
        gecko_log=str(tmp_path / "gecko.log"),
        workspace=str(tmp_path),
        startup_timeout=300,
    )
    try:
        client.start_session()
        yield client
    finally:
        client.cleanup()
