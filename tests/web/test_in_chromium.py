"""The review app as its user meets it: a real browser, server and library."""

import json

import pytest

from coverid_core.cli.main import main
from tests.browsers import PHONE, accessibility_faults, expect, playing, press, until, visitor
from tests.plugin.harness import file_tags
from tests.web.conftest import (
    DOUBTFUL_PAIRS,
    LEADING_SILENCE,
    folder_options,
    serving_beets,
    serving_folder,
)

KINDS = {"y": "link", "n": "unlink", "r": "same-recording"}
KEYS = "ynrnyynnynrynynnyyrn"


def pair_on(page):
    return page.locator("#review .who span").all_inner_texts()


def decide_twenty(page):
    """Returns what was decided, with one key for each pair."""
    decided = []
    for number, key in enumerate(KEYS, 1):
        expect(page.locator("#progress")).to_have_text(f"{number} of {DOUBTFUL_PAIRS}")
        expect(page.locator("#progress")).to_be_visible()  # a key does nothing before that
        decided.append((KINDS[key], sorted(pair_on(page))))
        press(page, key)
        if number == 3:
            page.reload()
    return decided


def stored(listing):
    return [
        (each["kind"], sorted(track["name"].partition(" - ")[0] for track in each["tracks"]))
        for each in json.loads(listing)
    ]


def assert_all_there(page):
    expect(page.locator("#tab-review")).to_have_text(f"To review {DOUBTFUL_PAIRS - len(KEYS)}")
    expect(page.locator("#tab-decisions")).to_have_text(f"Decisions {len(KEYS)}")
    expect(page.locator("#tab-sets")).to_have_text(f"Cover sets {1 + KEYS.count('y')}")


def test_twenty_decisions_take_twenty_keys_and_outlast_a_restart(beet, browser):
    with serving_beets(beet) as address, visitor(browser) as visit:
        page = visit(address)
        expect(page.locator("#review .picture img")).to_be_visible()
        assert accessibility_faults(page) == []
        decided = decide_twenty(page)
        assert_all_there(page)
    assert decided[0] == ("link", ["Loner 0", "Loner 1"])  # the likeliest comes first
    assert stored(beet("coverid", "corrections", "--json").out) == decided
    linked = [" ".join(names) for kind, names in decided if kind == "link"]
    assert beet.groups() == sorted(["Ann Annie Bob Cy", *linked])
    assert "cover_set" in file_tags(beet.item("Loner 0")["path"])
    with serving_beets(beet) as address, visitor(browser) as visit:
        assert_all_there(visit(address))


def test_the_same_on_a_plain_folder_at_phone_width_by_keyboard_alone(beet, browser, capsys):
    with serving_folder(beet) as address, visitor(browser, **PHONE) as visit:
        page = visit(address)
        expect(page.get_by_role("button", name="Different songs")).to_be_in_viewport(ratio=1)
        assert accessibility_faults(page) == []
        decided = decide_twenty(page)
        assert_all_there(page)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    main(["corrections", "--json", *map(str, folder_options(beet))])
    assert stored(capsys.readouterr().out) == decided
    with serving_folder(beet) as address, visitor(browser, **PHONE) as visit:
        page = visit(address)
        assert_all_there(page)
        press(page, "2")
        while page.evaluate("document.activeElement.textContent") != "Take out":
            page.keyboard.press("Tab")
        press(page, "Enter")
        expect(page.locator("#notice")).to_contain_text("Ann - Tune by Ann is not the same song")
        assert page.evaluate("document.querySelector('#sets').contains(document.activeElement)")


def test_playing_skipping_undoing_and_editing_sets(beet, browser):
    with serving_beets(beet) as address, visitor(browser) as visit:
        page = visit(address)
        expect(page.locator("#player")).to_be_visible()
        press(page, "Space")  # ALAC
        assert playing(page)[0].endswith("/wav")
        assert playing(page)[1] == pytest.approx(2, abs=0.1)
        alac = playing(page)[0]
        page.evaluate("audio.pause(); audio.currentTime = 12")
        press(page, "s")  # WMA
        assert playing(page)[0] != alac
        assert playing(page)[1] > 5

        first = pair_on(page)
        press(page, "k")
        press(page, "y")
        assert "Loner 2 Loner 3" in beet.groups()
        press(page, "u")
        press(page, "u")
        assert (pair_on(page), beet.groups()) == (first, ["Ann Annie Bob Cy"])
        expect(page.locator("#progress")).to_have_text(f"1 of {DOUBTFUL_PAIRS}")

        page.click("#tab-duplicates")
        page.locator(".copy-of .play").first.click()
        playing(page)
        page.evaluate("audio.pause(); audio.currentTime = 20")
        page.keyboard.press("s")
        until(page, "document.querySelector('.copy-of + .playing') !== null")
        assert playing(page)[1] == pytest.approx(20 + LEADING_SILENCE, abs=0.1)

        page.click("#tab-sets")
        page.get_by_label("Make original: Cy").click()
        expect(page.locator(".version", has_text="your choice of original")).to_contain_text("Cy")
        assert beet.artists("cover_original:1") == "Cy"
        page.get_by_label("Take out: Bob").click()
        expect(page.locator("#sets .version")).to_have_count(2)
        assert beet.groups() == ["Ann Annie Cy"]
        page.get_by_label("Ignore: leave Cy").click()
        expect(page.locator("#sets .help")).to_have_text("No covers found.")
        page.click("#tab-decisions")
        page.get_by_label("Take back: Ignored").click()
        expect(page.locator("#tab-sets")).to_have_text("Cover sets 1")
        assert beet.groups() == ["Ann Annie Cy"]


def test_a_saved_page_hands_its_decisions_to_import_after_the_files_have_moved(
    beet, browser, tmp_path
):
    beet("covers", "--html", tmp_path / "page.html", "artist::Loner [01]$|Bob")
    with visitor(browser) as visit:
        page = visit((tmp_path / "page.html").as_uri())
        page.get_by_label("Take out: Bob").click()
        page.click("#tab-review")
        press(page, "y")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download decisions").click()
        download.value.save_as(tmp_path / "decisions.csv")
    beet("move", "artist:Bob")
    beet("coverid", "import", tmp_path / "decisions.csv")
    assert beet.groups() == ["Ann Annie Cy", "Loner 0 Loner 1"]
