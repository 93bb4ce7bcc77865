"""The listening stage through the commands, with a listener that knows the tracks by ear."""

import json
import shutil
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

import huggingface_hub
import numpy as np
import pytest

from coverid_core.audio import decode
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.errors import SpeechModelError
from coverid_core.folders.library import Folders
from coverid_core.library import reading, stages
from coverid_core.model.manifest import RELEASED_WORDS_VERSION, SUNG_FIRST_WINDOWS
from coverid_core.settings import Settings
from coverid_core.words import models
from coverid_core.words.encoder import cut_windows
from coverid_core.words.frames import NO_FRAMES, pack, unit
from coverid_core.words.listener import Listener
from coverid_core.words.log_mel import SAMPLE_RATE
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


@cache
def openings():
    starts = (render(t, seconds=60, performance=p, rate=SAMPLE_RATE) for t, p, _ in TRACKS.values())
    return unit(np.stack([samples[: 3 * SAMPLE_RATE] for samples in starts]))


def listen_with(monkeypatch, listen):
    """``listen`` is given the name of the track whose audio it is, and the windows."""

    def hear(self, blocks, windows):
        cosines = openings() @ unit(next(cut_windows(blocks))[: 3 * SAMPLE_RATE])
        assert cosines.max() > 0.8
        return listen([*TRACKS][cosines.argmax()], windows)

    monkeypatch.setattr(Listener, "hear", hear)


def words_of(name):
    _, _, lyrics = TRACKS[name]
    return pack(NO_FRAMES if lyrics is None else sung(lyrics, [*TRACKS].index(name)))


@pytest.fixture
def heard(monkeypatch):
    """The names of the tracks that had a first listen."""
    names = []

    def listen(name, windows):
        if windows == SUNG_FIRST_WINDOWS:
            names.append(name)
        return words_of(name)

    monkeypatch.setattr(Listener, "prepare", lambda name, download: Listener(name, download, "1"))
    listen_with(monkeypatch, listen)
    return names


@pytest.fixture
def run(coverid, tmp_path):
    return lambda *arguments: coverid(*arguments, "--threads", 1, cache=tmp_path / "cache.db")


def sets(outcome):
    found = outcome.json["sets"]
    return sorted(sorted({Path(track["path"]).stem for track in own["tracks"]}) for own in found)


def test_words_find_what_harmony_cannot_and_leave_it_its_own(run, music, heard):
    assert sets(run("find", music, "--json", "--words", "no")) == BY_HARMONY
    assert not heard
    for _ in range(2):
        found = run("find", music, "--json")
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


def test_a_first_scan_decodes_each_file_once(run, music, heard, monkeypatch):
    opened, frames = [], decode.stream_frames
    monkeypatch.setattr(
        decode, "stream_frames", lambda path, report: opened.append(path) or frames(path, report)
    )
    assert ["rap", "remake"] in sets(run("find", music, "--json", "--words", "all"))
    assert sorted(Path(path).stem for path in opened) == sorted(TRACKS)


def test_a_model_that_fails_in_a_worker_costs_no_chroma(run, music, heard, monkeypatch):
    def broken(name, windows):
        raise SpeechModelError("a worker has another version")

    with monkeypatch.context() as patch:
        listen_with(patch, broken)
        found = run("find", music, "--json")
    assert (sets(found), "could not listen" in found.err) == (BY_HARMONY, True)
    assert ["rap", "remake"] in sets(run("find", music, "--json"))


def test_a_runtime_that_fails_costs_no_chroma(run, music, monkeypatch):
    monkeypatch.setattr("onnxruntime.InferenceSession.run", lambda *_: 1 / 0)
    found = run("find", music, "--json")
    assert (sets(found), "could not listen" in found.err) == (BY_HARMONY, True)


def test_a_known_recording_is_heard_once_and_an_interrupted_run_resumes(
    run, music, heard, tmp_path, monkeypatch
):
    copies = tmp_path / "copies"
    copies.mkdir()
    write_audio(copies / "rap.mp3", render(2, seconds=60, performance=0, rate=RATE), RATE)
    run("find", music, copies, "--words", "no")
    listen = Listener.hear

    def interrupted(self, blocks, windows):
        if len(heard) == 3:
            raise KeyboardInterrupt
        return listen(self, blocks, windows)

    with monkeypatch.context() as patch:
        patch.setattr(Listener, "hear", interrupted)
        assert run("find", music, copies).status == 130
    found = run("find", music, copies, "--json")
    assert sorted(len(own["tracks"]) for own in found.json["sets"]) == [3, 3]
    assert sorted(heard) == sorted(TRACKS)


def test_lookup_finds_a_song_by_its_words(run, music, heard):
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


def test_with_no_network_one_line_says_so_and_auto_and_imports_never_try(
    run, music, monkeypatch, tmp_path
):
    attempts = []

    def offline(*arguments, **options):
        attempts.append(arguments)
        raise ConnectionError

    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", offline)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, revision: None)
    shutil.rmtree(models._models_folder())
    assert sets(run("find", music, "--json", "--words", "auto")) == BY_HARMONY
    beets = Beets(tmp_path / "beets")
    assert "words" not in beets.add(music / "song.flac", music / "karaoke.flac").err
    assert not attempts
    found = run("find", music, "--json")
    assert sets(found) == BY_HARMONY
    assert [line for line in found.err.splitlines() if "words" in line] == [
        "coverid: going on without the words:"
        " cannot download openai/whisper-tiny: the hub cannot be reached"
    ]


def alike(*names, **tags):
    return dict.fromkeys(names, tags)


def library_with(tmp_path, tags):
    beets = Beets(tmp_path / "beets", coverid={"auto": False})
    for name, (tune, performance, _) in TRACKS.items():
        own = {"artist": name, "title": name} | tags.get(name, {})
        write_song(beets.music / f"{name}.flac", tune, own, seconds=60, performance=performance)
    beets("import", "-A", "-C", "-W", "-s", beets.music)
    return beets


@pytest.mark.parametrize("has_chroma", [False, True], ids=["first scan", "words come later"])
def test_namesakes_are_heard_first_and_results_follow_each_batch(
    tmp_path, heard, monkeypatch, has_chroma
):
    for module in (reading, stages):
        monkeypatch.setattr(module, "FILES_BETWEEN_RESULTS", 4)
    beets = library_with(tmp_path, alike("rap", "stranger", "remake", title="Long Goodbye"))
    listen, in_sets = Listener.hear, []

    def watched(self, blocks, windows):
        if windows == SUNG_FIRST_WINDOWS:
            query = "SELECT artist FROM item_attributes JOIN items ON items.id = entity_id"
            in_sets.append({row[0] for row in beets.sql(f"{query} WHERE key = 'cover_set'")})
        return listen(self, blocks, windows)

    monkeypatch.setattr(Listener, "hear", watched)
    if has_chroma:
        assert "could settle" in beets("coverid", "scan", "--words", "no").out
    for _ in range(2):
        assert "could settle" not in beets("coverid", "scan").out
    assert sorted(heard) == sorted(TRACKS)
    assert {"rap", "remake", "stranger"} <= {*heard[:4]}
    assert ["rap" in own for own in in_sets] == [False] * 4 + [True] * 3
    assert sorted(beets.groups()) == ["karaoke song translation", "rap remake"]

    # The sets last through a later import. A copy does not join the index of words.
    copy = write_song(beets.music / "copy.mp3", 2, {"artist": "copy"}, seconds=60, performance=0)
    beets.configure(coverid={"auto": True})
    beets("import", "-A", "-s", copy)
    assert "copy rap remake" in beets.groups()
    with closing(sqlite3.connect(beets.cache)) as cache:
        assert cache.execute("SELECT count(*) FROM word_searches").fetchone() == (len(TRACKS),)


def test_a_doubtful_pair_is_heard_in_full(tmp_path, heard, monkeypatch):
    beets = library_with(tmp_path, alike("rap", "remake", title="Long Goodbye"))
    in_full = set()

    def other_first_verse(name, windows):
        if windows > SUNG_FIRST_WINDOWS:
            in_full.add(name)
        elif name == "remake":
            return pack(sung(99))
        return words_of(name)

    listen_with(monkeypatch, other_first_verse)
    beets("coverid", "scan")
    assert "rap remake" in beets.groups()
    assert {"rap", "remake"} <= in_full < {*TRACKS}


def test_the_evidence_of_the_last_release_is_kept(tmp_path, heard, monkeypatch):
    beets = library_with(tmp_path, {})
    beets("coverid", "scan")
    with closing(sqlite3.connect(beets.cache, isolation_level=None)) as cache:
        cache.execute("UPDATE word_pairs SET version = ?, model = 'base'", [RELEASED_WORDS_VERSION])
        cache.execute("DELETE FROM extras WHERE name LIKE 'words:%'")
        cache.execute("DELETE FROM basis WHERE name IN ('words to order', 'group')")
    listen_with(monkeypatch, lambda name, windows: pack(NO_FRAMES))
    beets("coverid", "scan")
    assert "rap remake" in beets.groups()


def test_one_work_id_is_one_song_unless_the_user_says_otherwise(tmp_path):
    beets = library_with(tmp_path, alike("rap", "stranger", mb_workid="w"))
    beets("coverid", "scan")
    assert beets.fields()["rap"]["cover_why"] == "tags only: same work"
    assert "rap stranger" in beets.groups()
    beets("coverid", "unlink", "artist:rap", "artist:stranger")
    assert "rap stranger" not in beets.groups()


@pytest.mark.parametrize(("title", "linked"), [("Suite, Part 2", 0), ("Suite, Part 1 (Live)", 1)])
def test_parts_of_a_work_on_one_album_are_no_versions(tmp_path, title, linked):
    beets = Beets(tmp_path / "beets")
    for number, own in enumerate(("Suite, Part 1", title)):
        tags = {"artist": "Ann", "album": "Suites", "mb_workid": "w", "title": own}
        beets.add(write_song(tmp_path / f"{number}.flac", 1, tags, performance=number))
    assert len(json.loads(beets("covers", "--json").out)["sets"]) == linked


def test_namesakes_lead_the_queue_unless_their_words_refute_them(tmp_path, heard):
    titles = alike("rap", "stranger", title="Long Goodbye")
    titles |= alike("remake", "instrumental", title="Short Welcome")
    beets = library_with(tmp_path, titles)

    def first_asked(words):
        settings = Settings(tags=True, words=words, threads=1)
        with Folders([str(beets.music)], str(beets.cache), None, settings) as folders:
            folders.scan()
            names = {t: Path(path).stem for path, t in folders.catalogue.paths().items()}
            pairs = folders.catalogue.results.doubtful_pairs()[:2]
            return [sorted(names[track] for track in pair) for pair in pairs]

    assert sorted(first_asked("no")) == [["instrumental", "remake"], ["rap", "stranger"]]
    first, *rest = first_asked("yes")
    assert (first, ["rap", "stranger"] in rest) == (["instrumental", "remake"], False)
