"""Searching, cleaning up and editing a timeline, in both browsers."""

import shutil
import subprocess
import sys
import time

import av
import numpy as np
import pytest

from coverid_core.demo.songs import render
from tests.browsers import visitor
from tests.cleanup.shelves import picture
from tests.plugin.harness import RATE, Beets, write_song
from tests.waiting import wait_until
from tests.web.conftest import serving_beets
from tests.web.drivers import InChromium, InFirefox

SONG_SECONDS, PAUSE_SECONDS = 50, 6
CLOCK_HZ, CLOCK_HZ_A_SECOND = 7000, 15
"""A faint tone rises through the concert, so that its sound tells the time."""
SONGS = {"Harbour": 0, "Lanterns": 1, "Comet": 2}
PAUSE = 0.7
"""Longer than a double click."""


def write_concert(path):
    parts = [render(n, seconds=SONG_SECONDS, performance=2, rate=RATE) for n in (0, 1, 30, 2)]
    sound = np.concatenate([np.pad(part, (0, PAUSE_SECONDS * RATE)) for part in parts])
    seconds = np.arange(len(sound)) / RATE
    clock = np.sin(2 * np.pi * seconds * (CLOCK_HZ + CLOCK_HZ_A_SECOND * seconds / 2))
    sound = 0.8 * sound + 0.02 * clock * (seconds % (SONG_SECONDS + PAUSE_SECONDS) < SONG_SECONDS)
    with av.open(str(path), "w", options={"write_xing": "0"}) as file:
        file.metadata["title"] = "At the Hall"
        variable = {"flags": "+qscale", "global_quality": "236"}
        stream = file.add_stream("libmp3lame", RATE, variable, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.float32(sound[None]), "fltp", "mono")
        frame.sample_rate = RATE
        file.mux(stream.encode(frame) + stream.encode(None))


@pytest.fixture(scope="module")
def built(session_home, tmp_path_factory):
    beet = Beets(tmp_path_factory.mktemp("whole"), coverid={"auto": False})
    beet.configure(import_={"copy": False})
    for folder, extension in (("Debut", "flac"), ("Debut MP3", "mp3")):
        for title, song in SONGS.items():
            tags = {"artist": "Røyk & Sopp", "album": "Debut", "title": title, "year": 1971}
            tags |= {"track": song + 1} | ({"lyrics": "la"} if extension == "mp3" else {})
            write_song(beet.music / folder / f"{title}.{extension}", song, tags)
        (beet.music / folder / "cover.jpg").write_bytes(picture("teal").data)
        beet("import", beet.music / folder)
    loose = beet.music / "loose"
    cover = {"artist": "J. J. Gale", "title": "Harbour (Live)", "year": 1990}
    write_song(loose / "cover.flac", 0, cover, performance=1, key_shift=2)
    write_song(loose / "alone.flac", 9, {"artist": "Jay Y", "title": "Alone"})
    for name, title in (("one.flac", "Tin Roof"), ("two.mp3", "Thin Roof")):
        write_song(loose / name, 5, {"artist": "Dee", "title": title})
    for extension in ("flac", "mp3"):
        write_song(loose / f"spare.{extension}", 6, {"artist": "Eve", "title": "Rain"})
    write_concert(loose / "concert.mp3")
    beet.add(loose)
    beet("coverid", "scan")
    beet("coverid", "container", "Hall")
    shutil.copytree(beet.folder, f"{beet.folder}-saved")
    return beet


@pytest.fixture
def beet(built):
    shutil.rmtree(built.folder)
    shutil.copytree(f"{built.folder}-saved", built.folder)
    return built


@pytest.fixture
def in_chromium(browser):
    with visitor(browser) as visit:
        yield InChromium(visit)


@pytest.fixture(params=["chromium", "firefox"])
def page(request):
    if request.param == "firefox":
        return InFirefox(request.getfixturevalue("firefox"))
    return request.getfixturevalue("in_chromium")


def test_any_track_opens_its_song_and_two_can_be_linked(beet, page):
    with serving_beets(beet) as address:
        page.open(address)
        page.see("#tab-tracks")
        page.fill("#search", "royk&sopp harb")
        page.see("#tracks .help", "2 tracks")
        assert page.accessibility_faults() == []
        page.click("#tracks a", "Harbour")
        page.see("#song h3", "In long files")
        assert page.texts("#song .version .who > span:not(.sure)") == ["Røyk & Sopp", "J. J. Gale"]
        assert page.texts("#song .version .chip", "live") == ["live"]
        assert len(page.texts("#song .copy-of")) == 2
        assert page.accessibility_faults() == []

        page.click("#song button", "Play against another track")
        page.type("jayy")
        page.see("#tracks a", "Alone")
        page.click("#tracks button", "Play against")
        page.see("#pair .odds", "left apart")
        page.reload()
        page.see("#pair figcaption")
        assert page.accessibility_faults() == []
        page.type("y")
        page.see("#pair .odds", "linked for now")
        assert "Jay Y" in beet.artists("versions_of:Gale")
        page.click("#undo")
        page.see("#notice", "Undid “Same song” for Røyk & Sopp - Harbour and Jay Y - Alone")
        page.back()
        page.see("#tracks .help")
        page.back()
        page.see("#song h3", "Versions")


def test_a_clean_up_is_checked_applied_in_part_and_restored(beet, page):
    files = set(beet.music.rglob("*.mp3"))

    def gone():
        return sorted(str(path.relative_to(beet.music)) for path in files if not path.exists())

    with serving_beets(beet) as address:
        page.open(f"{address}#cleanup")
        page.see("#cleanup h2", "4 spare copies can go")
        assert page.texts(".editions td:last-child") == ["stays", "goes"]
        assert page.texts(".effects li", "lyrics")
        wait_until(lambda: page.read("document.querySelector('img.art').naturalWidth"))
        assert page.accessibility_faults() == []
        page.see(".choice", 'title is "Thin Roof"')
        page.type("a")
        page.see("#cleanup h2", "5 spare copies can go")
        assert not page.texts(".choice")

        page.click(".goes", "The whole album goes")
        page.click("#cleanup button", "Move 2 spare copies")
        assert gone() == ["loose/spare.mp3", "loose/two.mp3"]
        page.see("#cleanup .done", "Moved 2 files")
        page.click(".past summary", "2 files")
        assert len(page.see(".past li", "comes back")) == 2
        assert page.accessibility_faults() == []
        page.click(".past button", "Restore these")
        page.see(".past summary", "taken back")
        assert gone() == []


def test_a_timeline_follows_playback_is_edited_and_split(beet, page):
    def names():
        return [text.rpartition(" - ")[2] for text in page.texts("#containers .stretch .about > b")]

    with serving_beets(beet) as address:
        page.open(f"{address}#containers")
        page.see("#containers .stretch")
        assert names() == ["Harbour", "Lanterns", "unknown", "Comet"]
        page.read("document.querySelector('audio').muted = true")
        page.click("#containers .play", "Harbour")
        wait_until(lambda: page.read("document.querySelector('audio').played.length"))
        page.read("document.querySelector('audio').currentTime = 70")
        page.see("#containers .current", "Lanterns")
        page.click("#toggle")

        page.click("#containers button", "Name: unknown")
        page.type("alone")
        page.see(".picker a", "Alone")
        assert page.accessibility_faults() == []
        page.click(".picker button", "This one")
        page.see("#containers .stretch", "named by you")
        page.click("#containers button", "Reject: Røyk & Sopp - Comet")
        wait_until(lambda: names() == ["Harbour", "Lanterns", "Alone", "unknown"])
        page.click("#containers button", "Move: Jay Y")
        page.fill(".editor input", "1:55-2:44")
        page.click(".editor button", "Save")
        page.see("#containers .where", "1:55\N{EN DASH}2:44")

        page.click(".split button", "Split into tracks")
        page.click(".split button", "Write 4 tracks")
        page.see("#notice", "Wrote 4 tracks")
        assert len(list((beet.music / "loose/concert (tracks)").iterdir())) == 4


def test_missing_files_waiting_work_and_warnings_are_shown(beet, page):
    with serving_beets(beet) as address:
        (beet.music / "loose/cover.flac").unlink()
        page.open(f"{address}#sets")
        page.see("#sets .version .chip", "file missing")
        (beet.music / "Debut/Harbour.flac").with_name("linked").hardlink_to(
            beet.music / "Debut/Harbour.flac"
        )
        page.click("#sets button", "Make original: Røyk")
        page.click("#sets button", "Take out: J. J. Gale")
        page.see("#status", "could not tag")
        scan = f"""if True:
            import sys
            from coverid_core.library import Catalogue
            from coverid_core.settings import Settings
            library = Catalogue({str(beet.cache)!r}, None, Settings(), name="library.db")
            library.queue.add("read", ["a", "b"])
            for line in sys.stdin:
                library.progress("Analysing", int(line), 2)
        """
        with subprocess.Popen(
            [sys.executable, "-c", scan], stdin=subprocess.PIPE, bufsize=0
        ) as beside:
            page.see("#status", "Waiting for a scan: 2 files not matched yet")
            wait_until(
                lambda: beside.stdin.write(b"1\n") and page.texts("#status", "Analysing: 1 of 2")
            )
            assert page.accessibility_faults() == []


@pytest.mark.parametrize("milliseconds", [150, 450])
def test_a_double_click_acts_once(beet, in_chromium, milliseconds):
    page = in_chromium
    for name in ("Alone", "Gale", "Rain"):
        beet("coverid", "ignore", name)
    with serving_beets(beet) as address:
        page.open(f"{address}#decisions")
        before = len(page.see("#decisions .line"))
        page.click("#decisions button", "Take back")
        time.sleep(PAUSE)
        # The times of the two clicks are given, as a busy machine would stretch them.
        session, started = page.page.context.new_cdp_session(page.page), time.time()
        box = page.page.locator("#decisions .line button").first.bounding_box()
        for at in (started, started + milliseconds / 1000):
            for kind in ("mousePressed", "mouseReleased"):
                place = {"x": box["x"] + 9, "y": box["y"] + 9, "button": "left", "clickCount": 1}
                session.send("Input.dispatchMouseEvent", place | {"type": kind, "timestamp": at})
            page.idle()
        assert len(page.texts("#decisions .line")) == before - 2


def test_a_song_of_a_variable_mp3_starts_where_it_says_by_its_sound(beet, in_chromium):
    page = in_chromium
    with serving_beets(beet) as address:
        page.open(f"{address}#containers")
        page.click("#containers .play", "Comet")
        page.run("""{
            const context = new AudioContext();
            window.analyser = new AnalyserNode(context, {fftSize: 8192, smoothingTimeConstant: 0});
            context.createMediaElementSource(audio).connect(analyser).connect(context.destination);
        }""")
        start = 3 * (SONG_SECONDS + PAUSE_SECONDS)
        wait_until(lambda: page.read("audio.currentTime") > start + 3)
        shown, hertz = page.run(f"""{{
            const levels = new Float32Array(4096), step = analyser.context.sampleRate / 8192;
            analyser.getFloatFrequencyData(levels);
            levels.fill(-Infinity, 0, {CLOCK_HZ} / step);
            [audio.currentTime, levels.indexOf(Math.max(...levels)) * step];
        }}""")
        assert (hertz - CLOCK_HZ) / CLOCK_HZ_A_SECOND == pytest.approx(shown, abs=0.5)
        assert page.read("audio.played.start(0)") == pytest.approx(start, abs=PAUSE_SECONDS)
