"""`coverdups -a` and `find --albums`."""

import json

from tests.altered_copies import filtered, read_stereo
from tests.cleanup.shelves import ALBUM
from tests.plugin.harness import RATE, write_audio


def test_editions_stand_side_by_side_as_dedupe_judges_them(shelf):
    for number, path in enumerate(shelf.album("cd/{}.flac"), 1):
        louder = filtered(read_stereo(path, RATE), RATE, "volume=12dB", "alimiter")
        tags = ALBUM | {"album": "Record (Remaster)", "title": f"Song {number - 1}"}
        write_audio(shelf.write(f"remaster/{number}.flac", b""), louder[:, 0], RATE, tags)
    shelf.album("old/{}.mp3")
    shelf.album("deluxe/{}.mp3", (0, 1, 2), album="Record (Deluxe)")
    shelf.album("hits/{}.mp3", (0, 3, 4), album="Hits", albumartist="Various Artists")
    shelf.take_in("cd", "remaster", "old", "deluxe", "hits")

    def run(*options):
        if shelf.in_beets:
            return shelf.beet("coverdups", "-a", *options).out
        return shelf("find", "--albums", *options).out

    [editions] = json.loads(run("--json"))["editions"]
    by_name = {each["name"].rstrip(")").rpartition("/")[2]: each for each in editions}
    cd, remaster, old, deluxe = map(by_name.pop, ("cd", "remaster", "old", "deluxe"))
    assert not by_name
    assert [each["goes"] for each in (cd, remaster, old, deluxe)] == [False, False, True, False]
    assert shelf.removals().keys() == {"old/1.mp3", "old/2.mp3"}
    assert cd["master"] == old["master"] == deluxe["master"] != remaster["master"]
    assert remaster["dynamic_range_db"] < cd["dynamic_range_db"] - 2
    assert (deluxe["shared"], deluxe["extra"]) == (2, [str(shelf.music / "deluxe/3.mp3")])
    assert old["encoding"] == "MP3, 64 kbit/s"
    assert "also has 3.mp3" in run()
