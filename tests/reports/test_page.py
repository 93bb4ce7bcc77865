"""The saved web page, in a real browser."""

import os
import wave
from dataclasses import replace

import pytest

from coverid_core.reports.assemble import build_report
from coverid_core.reports.html import page as render_page
from coverid_core.reports.model import Container, Illustrations, Stretch
from coverid_core.store.corrections_csv import read_corrections
from coverid_core.terminal import printable
from tests.browsers import (
    PHONE,
    accessibility_faults,
    chromium,
    expect,
    playing,
    press,
    until,
    visitor,
)
from tests.reports.samples import HOSTILE_NAME, HOSTILE_TITLE, file, match

NOTHING = Illustrations()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    with visitor(browser) as visit:

        def show(report, illustrations=NOTHING):
            path = tmp_path / "report.html"
            path.write_bytes(render_page(report, illustrations, "coverid import FILE"))
            return visit(path.as_uri())

        yield show


def write_silence(path):
    with open(path, "wb") as stream, wave.open(stream, "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(2 * 8000 * 60))
    return path


def pairs_of(titles, **info):
    return {
        n: [file(f"/m/{n}-{k}.mp3", 2 * n + k, n, title=title, **info) for k in (0, 1)]
        for n, title in enumerate(titles, 1)
    }


def report_of(pairs, **shown):
    report = build_report(file for pair in pairs.values() for file in pair)
    return report, Illustrations(matches={n: (match(*p),) for n, p in pairs.items()}, **shown)


@pytest.fixture
def library(show, tmp_path):
    """Two sets, one with copies. Two near misses join them, and the second set is doubtful."""
    tags = {"title": "Déjà Vu", "artist": "Band"}
    first = file(write_silence(tmp_path / "a.wav"), 1, 1, year=1965, **tags)
    late = file(write_silence(tmp_path / "late.wav"), 1, 1, bitrate=64_000, **tags)
    first, late = (
        replace(first, track=1, spare=True),
        replace(late, track=2, spare=False, flaws=("muffled",)),
    )
    gone = file(tmp_path / "gone.flac", 1, 1, lossless=True, **tags)
    cover = file(write_silence(tmp_path / HOSTILE_NAME), 2, 1, artist=HOSTILE_TITLE)
    other = [file(tmp_path / f"other {n}.mp3", n, 2, title=HOSTILE_TITLE) for n in (3, 4)]
    report = build_report([first, late, gone, cover, *other], skipped={HOSTILE_NAME: HOSTILE_TITLE})
    song = Stretch(
        seconds=(30, 50), file=first, verdict="version", confidence=0.95, file_seconds=(0, 40)
    )
    concert = file(write_silence(tmp_path / "concert.wav"), 9, title="Live")
    timeline = Stretch(seconds=(0, 28), listed_title=HOSTILE_TITLE), song
    weak = replace(match(*other, 0.85), linked=True)
    illustrations = Illustrations(
        matches={1: (match(gone, cover),), 2: (weak,)},
        doubts=(match(cover, other[0], 0.54), match(first, other[1], 0.4), weak),
        delays={2: 3.0},
    )
    return show(
        replace(report, containers=(Container(file=concert, timeline=timeline),)), illustrations
    )


def test_each_button_plays_its_passage_and_a_lost_copy_gives_way_to_another(library, tmp_path):
    buttons = library.locator("#sets .card").first.locator(".play")
    buttons.nth(1).click()
    assert playing(library) == [(tmp_path / HOSTILE_NAME).as_uri(), pytest.approx(20, abs=0.1)]
    buttons.nth(0).click()
    assert playing(library) == [(tmp_path / "a.wav").as_uri(), pytest.approx(10, abs=0.1)]
    library.evaluate("audio.currentTime = 29.9")
    expect(library.locator(".playing")).to_have_count(0)
    assert library.evaluate("audio.currentTime") < 40


def test_pausing_keeps_the_place_and_space_and_the_arrows_pause_and_seek(library):
    button = library.locator("#sets .play").nth(1)
    button.click()
    playing(library)
    button.click()
    paused_at = until(library, "audio.paused && audio.currentTime")
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        library.keyboard.press(key)
    assert library.evaluate("audio.currentTime") == pytest.approx(paused_at + 10, abs=0.1)
    button.click()
    assert until(library, "!audio.paused && audio.currentTime") >= paused_at + 9.9
    library.keyboard.press("Space")
    assert library.evaluate("audio.paused")


def test_the_plot_seeks_on_and_off_the_path_and_switching_keeps_the_place(library, tmp_path):
    picture = library.locator("#sets .picture").first
    assert picture.locator("img").evaluate("image => image.naturalWidth") == 60
    picture.click(position={"x": 300 * 5.5 / 60, "y": 100})
    assert playing(library)[1] == pytest.approx(5, abs=0.5)
    library.evaluate("audio.pause(); audio.currentTime = 44")
    library.keyboard.press("s")
    assert playing(library) == [(tmp_path / "a.wav").as_uri(), pytest.approx(26, abs=0.5)]


def test_the_bar_under_a_version_seeks(library):
    library.locator("#sets .track").nth(1).click()
    assert playing(library)[1] == pytest.approx(30, abs=0.5)


def test_a_file_that_is_gone_is_named(library):
    library.locator("#sets .card").nth(1).locator(".play").first.click()
    expect(library.locator("#now-detail")).to_contain_text("other 3.mp3: it has moved")


def test_switching_between_copies_allows_for_leading_silence(library, tmp_path):
    library.click("#tab-duplicates")
    expect(library.locator(".copy-of")).to_contain_text(["gone.flac", "a.wav", "muffled"])
    expect(library.locator("#duplicates .help")).to_contain_text("would free 1.0")
    library.locator(".copy-of .play").nth(1).click()
    playing(library)
    library.evaluate("audio.pause(); audio.currentTime = 20")
    library.keyboard.press("s")
    assert playing(library) == [(tmp_path / "late.wav").as_uri(), pytest.approx(23, abs=0.1)]


def test_a_container_plays_from_each_song_and_switches_to_the_track(library, tmp_path):
    expect(library.locator("#sets")).to_contain_text("Also played in Live at 0:30")
    library.click("#tab-containers")
    expect(library.locator(".stretch")).to_contain_text(["no track of yours", "95% sure"])
    library.locator(".stretch .play").nth(1).click()
    assert playing(library) == [(tmp_path / "concert.wav").as_uri(), pytest.approx(30, abs=0.1)]
    library.evaluate("audio.pause(); audio.currentTime = 40")
    library.keyboard.press("s")
    assert playing(library) == [(tmp_path / "a.wav").as_uri(), pytest.approx(20, abs=0.1)]


def test_search_forgives_punctuation_and_takes_a_key_as_a_whole(show):
    titles = [
        "I Don't Want",
        "Don\u2019t Stop",
        "Let It Be",
        "a-ha",
        "Déjà Vu",
        "!!!",
        "Acme Major",
    ]
    pairs = pairs_of(titles, artist="The Beatles")
    for n, track in ((3, 1), (7, 2)):
        pairs[n][0] = replace(pairs[n][0], track=track)
    page = show(*report_of(pairs, keys={1: "C major", 2: "Eb major"}))
    for query, found in {
        "dont want": [0],
        "don\u2019t": [0, 1],
        "don't stop": [1],
        "Beatles - Let It Be": [2],
        "let_it_be": [2],
        "aha": [3],
        "BEATLES deja": [4],
        "!!!": [5],
        "C major": [2],
        "e flat major": [6],
        "B major": [],
        "(.*": [],
    }.items():
        page.fill("#search", query)
        assert page.locator("#sets h2").all_inner_texts() == [titles[n] for n in found], query
    expect(page.locator("#sets .help")).to_have_text("Nothing here matches that search.")


def test_decisions_outlast_a_reload_and_are_handed_over_as_one_file(library, tmp_path):
    library.click("#tab-review")
    expect(library.locator("#progress")).to_have_text("1 of 3")
    expect(library.locator("#review")).not_to_contain_text("99%")  # which is that of their sets
    press(library, "k")
    press(library, "u")
    press(library, "n")  # which also settles the other pair between the two sets
    library.reload()
    expect(library.locator("#progress")).to_have_text("2 of 2")
    expect(library.locator(".odds")).to_have_text("85% likely one song, linked for now")
    press(library, "r")
    expect(library.locator(".finished")).to_contain_text("coverid import coverid-decisions.csv")
    library.click("#tab-sets")
    library.get_by_label("Make original: Band - Déjà Vu").click()
    expect(library.locator("#sets")).to_contain_text("the original, once imported")
    library.click("#tab-decisions")
    with library.expect_download() as download:
        library.get_by_role("button", name="Download decisions").click()
    rows = read_corrections(download.value.path()).values()
    assert [(row.kind, *map(os.path.basename, row.sides)) for row in rows] == [
        ("unlink", HOSTILE_NAME, "other 3.mp3"),
        ("same-recording", "other 3.mp3", "other 4.mp3"),
        ("original", "gone.flac"),
    ]
    library.get_by_role("button", name="Take back").last.click()
    expect(library.locator("#tab-review")).to_have_text("To review 2")


def test_space_after_a_click_on_a_verdict_does_not_give_it_again(library):
    library.click("#tab-review")
    library.get_by_role("button", name="Skip K").click()
    expect(library.locator("#progress")).to_have_text("2 of 3")
    press(library, "Space")
    playing(library)
    expect(library.locator("#progress")).to_have_text("2 of 3")


@pytest.mark.parametrize("phone", [False, True])
def test_every_tab_shows_hostile_names_as_text_and_is_accessible(library, phone):
    if phone:
        library.set_viewport_size(PHONE["viewport"])
        library.click("#theme")
        expect(library.locator("html")).to_have_css("color-scheme", "dark")
    library.click("#tab-review")
    press(library, "y")
    for tab in ("review", "sets", "duplicates", "containers", "skipped", "decisions"):
        library.click(f"#tab-{tab}")
        if tab != "duplicates":
            expect(library.locator(f"#{tab}")).to_contain_text(printable(HOSTILE_TITLE))
        assert library.locator("img[src=x]").count() == 0
        assert library.evaluate("document.documentElement.scrollWidth <= innerWidth"), tab
        assert accessibility_faults(library) == [], tab
    assert library.title() == "Covers in your library"


def test_the_headline_and_the_tabs_claim_only_what_was_found(show):
    a, b = file("/m/a.mp3", 1), file("/m/b.mp3", 2)
    expect(show(build_report([])).locator("#sets .help")).to_have_text("No covers found.")
    page = show(build_report([]), Illustrations(doubts=(match(a, b, 0.54),)))
    expect(page.locator("h1")).to_have_text("No sure covers, but 1 close call")
    page = show(build_report([a, replace(b, recording=1)]))
    expect(page.locator("#tabs button:visible")).to_have_text(["Duplicates 1"])


def test_two_thousand_sets_are_built_as_needed_and_keep_their_place(show, tmp_path):
    pairs = pairs_of(f"Song {n}." for n in range(1, 2001))
    pairs[30][0] = replace(pairs[30][0], path=str(write_silence(tmp_path / "a.wav")))
    report, shown = report_of(pairs)
    page = show(replace(report, skipped={"/m/x.mp3": "empty"}), shown)
    expect(page.locator("h1")).to_have_text("2,000 songs, played 4,000 ways")
    expect(page.locator("#sets .card")).to_have_count(20)
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    expect(page.locator("#sets .card")).to_have_count(40)
    page.locator("#sets .version[title$='a.wav'] .play").click()
    playing(page)
    scrolled = page.evaluate("scrollY")
    page.keyboard.press("2")
    expect(page.locator("#skipped")).to_be_visible()
    page.keyboard.press("1")
    expect(page.locator(".version.current")).to_be_in_viewport()
    assert page.evaluate("scrollY") == scrolled
    for key in ["Shift+Tab"] * 12 + ["Tab"] * 30:
        page.keyboard.press(key)
        assert page.evaluate(
            """() => {
              const { x, y, width, height } = document.activeElement.getBoundingClientRect();
              const seen = document.elementFromPoint(x + width / 2, y + height / 2);
              return document.activeElement.contains(seen);
            }"""
        )
    scrolled = page.evaluate("scrollY")
    page.reload()
    assert until(page, "scrollY") == pytest.approx(scrolled, abs=2)
    page.fill("#search", "song 1999")
    expect(page.locator("#sets h2")).to_have_text(["Song 1999."])
