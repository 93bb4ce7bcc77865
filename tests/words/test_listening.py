"""The listening stage through the commands, with a listener that goes by the names of files."""

import json
import shutil
from pathlib import Path

import huggingface_hub
import pytest

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.library import lookup
from coverid_core.search import budget
from coverid_core.words import doubt
from coverid_core.words.frames import NO_FRAMES, pack
from coverid_core.words.listener import Listener
from tests.plugin.harness import RATE, Beets, write_song
from tests.words.stand_ins import sung

# The tune, the performance and the lyrics.
TRACKS = {
    "song": (1, 0, 1),
    "translation": (1, 1, 2),
    "karaoke": (1, 2, None),
    "rap": (2, 0, 3),
    "remake": (3, 0, 3),
    "stranger": (4, 0, 4),
    "instrumental": (5, 0, None),
}
BY_HARMONY = [["karaoke", "song", "translation"]]


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    for name, (tune, performance, _) in TRACKS.items():
        samples = render(tune, seconds=60, performance=performance, rate=RATE)
        write_audio(folder / f"{name}.flac", samples, RATE)
    return folder


@pytest.fixture
def heard(monkeypatch):
    """The names of the files that were listened to."""
    names = []

    def listen(self, path):
        names.append(name := Path(path).stem)
        _, _, lyrics = TRACKS[name]
        return pack(NO_FRAMES if lyrics is None else sung(lyrics, [*TRACKS].index(name)))

    monkeypatch.setattr(Listener, "prepare", lambda name, download: Listener(name, download, "1"))
    monkeypatch.setattr(Listener, "__call__", listen)
    return names


@pytest.fixture
def run(coverid, tmp_path):
    return lambda *arguments: coverid(*arguments, "--threads", 1, cache=tmp_path / "cache.db")


def sets(outcome):
    found = outcome.json["sets"]
    return sorted(sorted({Path(track["path"]).stem for track in own["tracks"]}) for own in found)


def test_words_find_what_harmony_cannot_and_leave_it_its_own(run, music, heard):
    assert sets(run("find", music, "--json")) == BY_HARMONY
    assert not heard
    for _ in range(2):
        found = run("find", music, "--json", "--words", "yes")
        assert sets(found) == [*BY_HARMONY, ["rap", "remake"]]
        assert sorted(heard) == sorted(TRACKS)
    assert sets(run("find", music, "--json", "--words", "no")) == BY_HARMONY


@pytest.mark.parametrize(
    ("a", "b", "verdict", "words"),
    [
        ("rap", "remake", "version", 1),
        ("song", "translation", "version", -1),
        ("song", "karaoke", "version", None),
        ("karaoke", "instrumental", "unrelated", None),
        ("song", "stranger", "unrelated", -1),
    ],
)
def test_compare_shows_the_evidence(run, music, heard, a, b, verdict, words):
    result = run("compare", music / f"{a}.flac", music / f"{b}.flac", "--words=yes", "--json").json
    evidence = result["evidence"]
    assert (result["verdict"], evidence["tags"]) == (verdict, None)
    assert evidence["words"] is None if words is None else evidence["words"] * words > 2


def test_a_recording_is_heard_once_and_an_interrupted_run_resumes(
    run, music, heard, tmp_path, monkeypatch
):
    copies = tmp_path / "copies"
    copies.mkdir()
    write_audio(copies / "rap.mp3", render(2, seconds=60, performance=0, rate=RATE), RATE)
    listen = Listener.__call__

    def interrupted(self, path):
        if len(heard) == 3:
            raise KeyboardInterrupt
        return listen(self, path)

    with monkeypatch.context() as patch:
        patch.setattr(Listener, "__call__", interrupted)
        assert run("find", music, copies, "--words", "all").status == 130
    found = run("find", music, copies, "--words", "all", "--json")
    assert sorted(len(own["tracks"]) for own in found.json["sets"]) == [3, 3]
    assert sorted(heard) == sorted(TRACKS)


def test_lookup_listens_to_its_doubtful_matches(run, music, heard, monkeypatch):
    monkeypatch.setattr(lookup, "LEAST_DOUBT", 0)
    paths = music / "rap.flac", music / "remake.flac", music / "stranger.flac"
    assert not run("lookup", *paths, "--json", "--words", "no").json["matches"]
    [match] = run("lookup", *paths, "--json", "--words", "yes").json["matches"]
    assert (Path(match["path"]).stem, match["evidence"]["words"] > 10) == ("remake", True)


def test_evaluate_counts_the_words(run, music, heard, tmp_path):
    works = {name: 2 if tune == 3 else tune for name, (tune, _, _) in TRACKS.items()}
    labels = tmp_path / "labels.csv"
    labels.write_text("path,work\n" + "".join(f"{music}/{n}.flac,{w}\n" for n, w in works.items()))
    without, with_words = (
        run("evaluate", labels, "--json", "--words", mode).json["results"][0]
        for mode in ("no", "all")
    )
    assert (without["pair_recall"], with_words["pair_recall"], with_words["map"]) == (0.75, 1, 1)


def test_with_no_network_one_line_says_so_and_auto_never_tries(run, music, monkeypatch):
    attempts = []

    def offline(*arguments, **options):
        attempts.append(arguments)
        raise ConnectionError

    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", offline)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, revision: None)
    assert sets(run("find", music, "--json")) == BY_HARMONY
    assert not attempts
    found = run("find", music, "--json", "--words", "yes")
    assert sets(found) == BY_HARMONY
    assert [line for line in found.err.splitlines() if "words" in line] == [
        "coverid: going on without the words:"
        " cannot download openai/whisper-base: the hub cannot be reached"
    ]


def test_the_budget_goes_to_whole_pairs_in_order():
    pairs = [(1, 2), (3, 4), (2, 5), (6, 7), (1, 9)]
    assert doubt.affordable(pairs, set(), 3) == [1, 2, 5]
    assert doubt.affordable(pairs, {1, 2, 3}, 2) == [4, 5]
    assert budget.listening_budget(200, 1).tracks == 200
    assert budget.listening_budget(20_000, 2).tracks == 2000


def test_a_large_beets_library_listens_to_namesakes_after_its_first_results(
    tmp_path, heard, monkeypatch
):
    monkeypatch.setattr(budget, "EXHAUSTIVE_TRACKS", 4)
    monkeypatch.setattr(doubt, "LEAST_DOUBT", 0.25)  # generated tunes are all somewhat alike
    beets = Beets(tmp_path / "beets", coverid={"auto": False})
    titles = {"rap": "Yo", "remake": "Yo", "stranger": "Home", "song": "Home"}
    for name, (tune, performance, _) in TRACKS.items():
        tags = {"artist": name, "title": titles.get(name, name)}
        write_song(beets.music / f"{name}.flac", tune, tags, seconds=60, performance=performance)
    beets("import", "-A", "-C", "-W", "-s", beets.music)
    listen, sets_meanwhile = Listener.__call__, []

    def tracks_in_sets():
        return len(beets.sql("SELECT 1 FROM item_attributes WHERE key = 'cover_set'"))

    def watched(self, path):
        sets_meanwhile.append(tracks_in_sets())
        return listen(self, path)

    monkeypatch.setattr(Listener, "__call__", watched)
    assert "could settle 2 doubtful pairs" in beets.run("coverid", "scan", "--pretend").out

    beets.configure(coverid={"words": True})
    for _ in range(2):
        assert "doubtful" not in beets.run("coverid", "scan").out
    assert sorted(heard) == sorted(titles)
    assert sets_meanwhile == [3] * 4
    assert len(json.loads(beets.run("covers", "--json").out)["sets"]) == 2

    # The sets last through a later import, which needs no more listening for a copy.
    copy = tmp_path / "copy.mp3"
    write_song(copy, 2, {"artist": "copy", "title": "Yo"}, seconds=60, performance=0)
    beets.configure(coverid={"auto": True})
    beets("import", "-A", "-s", shutil.move(copy, beets.music))
    assert (tracks_in_sets(), len(heard)) == (6, 4)
