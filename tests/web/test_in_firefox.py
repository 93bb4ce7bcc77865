"""The player in Firefox, which decodes and seeks with other code than Chromium."""

import pytest

from tests.waiting import wait_until
from tests.web.conftest import serving_beets

keys = pytest.importorskip("marionette_driver.keys").Keys


def test_it_plays_seeks_pauses_and_switches_in_every_format(beet, firefox):
    def read(expression):
        return firefox.execute_script(
            f"const audio = document.querySelector('audio'); return {expression}"
        )

    def press(key):
        firefox.actions.sequence("key", "keyboard").key_down(key).key_up(key).perform()

    def plays_on_from(seconds):
        """From a pause at that second, play a little and pause again."""
        wait_until(lambda: read("audio.readyState > 1 && !audio.seeking"))
        assert read("audio.currentTime") == pytest.approx(seconds, abs=0.1)
        press(keys.SPACE)
        wait_until(lambda: read("audio.currentTime") > seconds + 0.1)
        press(keys.SPACE)
        assert read("[audio.paused, audio.error?.message]") == [True, None]
        return read("audio.currentTime")

    def next_sound(key):
        """Press a key that starts another file. Returns its address and where it began."""
        before = read("audio.currentSrc")
        press(key)
        wait_until(lambda: read("audio.currentSrc") != before and read("audio.played.length"))
        return read("audio.currentSrc"), read("audio.played.start(0)")

    with serving_beets(beet) as address:
        firefox.navigate(address)
        read("audio.muted = true")  # or Firefox gives up on a machine with no sound card
        paused_at = plays_on_from(2)
        assert "/wav" in read("audio.currentSrc")  # ALAC
        press(keys.ARROW_RIGHT)
        plays_on_from(paused_at + 5)
        assert read("document.querySelector('#progress').textContent").startswith("1 of")
        wma, began = next_sound("s")
        assert "/wav" in wma and began > 1
        flac, began = next_sound("n")  # the next pair plays at once
        assert "/wav" not in flac and began == pytest.approx(2, abs=0.1)
