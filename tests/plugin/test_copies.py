"""The best and the spare copies, as beets shows them."""

import json
import os

import numpy as np
import pytest

from coverid_core.demo.songs import render
from tests.altered_copies import Alterations

RATE = 16000


@pytest.fixture
def song(tmp_path):
    samples = np.repeat(render(3, seconds=24, rate=RATE)[:, None], 2, axis=1)
    return Alterations(samples, samples, RATE, tmp_path / "incoming")


def add(beet, song, artist, name, samples, **options):
    beet.add(song.write(name, samples, tags={"artist": artist, "title": "Song"}, **options))


def test_fields_queries_and_the_report_make_one_choice(empty, song):
    add(empty, song, "Clipped", "a.flac", song.samples("clipped"))
    add(empty, song, "Sound", "b.flac", song.song)
    add(empty, song, "Clean", "c.flac", song.samples("words muted"))
    assert empty.groups("cover_recording").count("Clipped Sound") == 1
    assert empty.groups() == ["Clean Clipped Sound"]
    assert empty("ls", "-f", "$artist", "cover_best:true").lines == ["Sound"]
    assert empty("ls", "-f", "$artist", "cover_rank:2").lines == ["Clipped"]
    assert empty("ls", "-f", "$artist", "cover_quality:clipped").lines == ["Clipped"]
    assert empty("ls", "-f", "$artist", "one_per_song:true").lines == ["Sound"]
    quality = json.loads(empty("coverdups", "--json").out)["quality"]
    assert [copy["flaws"] for copy in quality.values()] == [[], ["clipped"]]

    empty("rm", "-f", "artist:Sound")
    assert empty("ls", "cover_spare:true", ",", "cover_best:true").lines == []


def test_the_users_verdict_groups_an_edit_but_does_not_make_it_spare(empty, song):
    add(empty, song, "Sound", "b.flac", song.song)
    add(empty, song, "Clean", "c.flac", song.samples("words muted"))
    empty("coverid", "link", "--same-recording", "id:1", "id:2")
    empty("coverid", "scan")
    report = json.loads(empty("coverdups", "--json").out)
    assert (len(report["duplicates"]), report["spare_bytes"]) == (1, 0)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_second_name_of_a_file_is_no_copy(empty, song, link):
    path = song.write("a.flac", song.song, tags={"artist": "Real", "title": "Song"})
    link(path, other := song.folder / "b.flac")
    empty.add(other, path, options=["-C", "-W"])
    assert len(empty("ls", "-p").lines) == 2
    assert len(empty("ls", "cover_recording:1..").lines) == 1
    assert empty("ls", "cover_spare:true").lines == []
    assert json.loads(empty("coverdups", "--json").out)["duplicates"] == []
