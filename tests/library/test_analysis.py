import os
import subprocess
import sys
from pathlib import Path

import mediafile
import numpy as np
import pytest

from coverid_core.analysis import files
from coverid_core.analysis import known_files as analysis_module
from coverid_core.analysis.files import analyse_files
from coverid_core.errors import UnreadableFileError
from coverid_core.features import extract
from coverid_core.settings import Settings
from coverid_core.store import cache as cache_module
from coverid_core.store.cache import Cache
from tests.library.harness import SETTINGS


@pytest.fixture
def cache(tmp_path):
    with Cache(tmp_path / "cache.db") as opened:
        yield opened


@pytest.fixture
def decoded(monkeypatch):
    """The files that have been decoded. Its ``during`` is called as each one is."""

    class Log(list):
        def during(self, path):
            pass

    log, real = Log(), extract.extract_features

    def spy(path, **options):
        log.append(os.path.basename(path))
        log.during(path)
        return real(path, **options)

    monkeypatch.setattr(extract, "extract_features", spy)
    return log


def run(cache, *paths, **options):
    return analyse_files(cache, paths, SETTINGS, **options)


def test_moved_retagged_and_copied_files_are_not_decoded_again(cache, own_copy, decoded):
    first, twin = own_copy("x_copy", "first.mp3"), own_copy("x_copy", "twin.mp3")
    before = run(cache, first, twin)
    moved = os.path.join(os.path.dirname(first), "new\nname \udcff.mp3")
    os.rename(first, moved)
    tagged = mediafile.MediaFile(twin)
    tagged.update({"title": "Another title"})
    tagged.save()

    after = run(cache, moved, twin)

    assert decoded == ["first.mp3"]
    assert set(after.tracks.values()) == set(before.tracks.values()) == {1}
    assert (before.analysed, before.cached, after.analysed, after.cached) == (2, 0, 0, 2)


def test_other_audio_at_a_known_path_is_another_track(cache, own_copy):
    path = own_copy("x", "song.flac")
    before = run(cache, path).tracks[path]
    own_copy("y", "song.flac")
    assert run(cache, path).tracks[path] != before


def test_force_and_a_new_recipe_decode_again_under_the_same_id(cache, songs, decoded, monkeypatch):
    tracks = run(cache, songs["x"]).tracks
    assert run(cache, songs["x"], force=[songs["x"]]).tracks == tracks
    for module in (analysis_module, cache_module):
        monkeypatch.setattr(module, "RECIPE", "next")
    assert run(cache, songs["x"]).tracks == run(cache, songs["x"]).tracks == tracks
    assert len(decoded) == 3


def test_the_frame_rate_of_a_chroma_file_is_part_of_what_it_holds(cache, songs, tmp_path):
    path = str(tmp_path / "chroma.npy")
    np.save(path, cache.features(run(cache, songs["x"]).tracks[songs["x"]]).chroma[:, 0] / 255)
    usual = run(cache, path).tracks[path]
    slow = run(cache, path, frame_rates={path: 2.153 / 2}).tracks[path]
    durations = [cache.features(track).duration_seconds for track in (usual, slow)]
    assert durations[1] == pytest.approx(2 * durations[0], rel=0.01)
    assert run(cache, path, frame_rates={path: 2.153}).tracks[path] == usual


def test_a_fault_in_the_content_is_remembered_even_after_a_move(cache, tmp_path, decoded):
    from coverid_core.demo.files import write_audio

    silent, moved = str(tmp_path / "silent.wav"), str(tmp_path / "moved.wav")
    write_audio(silent, np.zeros(20 * 8000, np.float32), 8000)
    reason = run(cache, silent).skipped[silent]
    assert run(cache, silent).skipped == {silent: reason}
    os.rename(silent, moved)
    analysis = run(cache, moved)
    assert (analysis.skipped, analysis.unreadable) == ({moved: reason}, set())
    assert decoded == ["silent.wav"]


def test_a_file_that_is_away_is_not_forgotten(cache, own_copy, decoded, tmp_path):
    path = own_copy("x")
    tracks = run(cache, path).tracks
    os.rename(path, tmp_path / "away")
    assert run(cache, path).skipped == {path: "cannot be read: No such file or directory"}
    assert cache.drop_unused_tracks() == 0
    os.rename(tmp_path / "away", path)
    assert run(cache, path).tracks == tracks
    assert len(decoded) == 1


def test_a_pipe_is_skipped_without_being_opened(cache, tmp_path):
    path = str(tmp_path / "pipe.mp3")
    os.mkfifo(path)
    assert run(cache, path).skipped == {path: "cannot be read: not a regular file"}


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (UnreadableFileError("cannot be read: I/O error"), "cannot be read: I/O error"),
        (IndexError("two\nlines"), "unexpected IndexError: two lines"),
    ],
)
def test_a_failure_skips_one_file_until_the_next_run(cache, own_copy, decoded, error, reason):
    bad, twin = own_copy("x", "bad.flac"), own_copy("x", "twin.flac")
    other = own_copy("y", "bad too.flac")

    def fail(path):
        if path != twin:
            raise error

    decoded.during = fail
    analysis = run(cache, bad, twin, other)
    assert (analysis.skipped, list(analysis.tracks)) == ({bad: reason, other: reason}, [twin])
    assert analysis.unreadable == {bad, other}
    del decoded.during
    assert not run(cache, bad, twin, other).skipped


def test_a_file_replaced_while_it_is_read_is_stored_under_neither_audio(cache, own_copy, decoded):
    path = own_copy("x", "song.flac")
    decoded.during = lambda _: own_copy("y", "song.flac")
    assert run(cache, path).skipped == {path: "the file changed while it was being read"}
    assert cache.track_count() == 0


def test_a_fresh_file_with_a_coarse_time_is_checked_again(cache, tmp_path):
    path = str(tmp_path / "chroma.npy")
    tracks = []
    for seed in (1, 2):
        np.save(path, np.random.default_rng(seed).random((200, 12)))
        if seed == 1:
            whole_second = int(os.path.getmtime(path))
        os.utime(path, (whole_second, whole_second))
        tracks.append(run(cache, path).tracks[path])
    assert tracks[0] != tracks[1]


def test_an_interruption_keeps_finished_tracks_and_isolates_the_next_run(cache, songs, decoded):
    """The file that was being read may be what killed the process, so a worker gets it next."""
    paths = [songs["x"], songs["y"]]

    def interrupt(path):
        if path == songs["y"]:
            raise KeyboardInterrupt

    decoded.during = interrupt
    with pytest.raises(KeyboardInterrupt):
        run(cache, *paths)
    analysis = run(cache, *paths)
    assert (analysis.cached, analysis.analysed) == (1, 1)
    assert decoded == ["x.flac", "y.flac"]


def crash_on_x(reading):
    from coverid_core.analysis.file_reading import decode

    if os.path.basename(reading.path) == "x.flac":
        os.kill(os.getpid(), 9)
    return decode(reading)


def test_workers_give_the_same_features_and_survive_a_crash(cache, songs, library, monkeypatch):
    monkeypatch.setattr(files, "_needs_processes", lambda *_: True)
    monkeypatch.setattr(files, "decode", crash_on_x)
    steps = []
    analysis = analyse_files(
        cache, library.paths("x y a1"), Settings(threads=1), progress=lambda *s: steps.append(s)
    )
    assert analysis.skipped == {songs["x"]: "the decoder crashed or ran out of memory"}
    assert [step[1:] for step in steps] == [(0, 3), (1, 3), (2, 3), (3, 3)]
    with library.open() as catalogue:
        local = catalogue.cache.features(catalogue.analyse([songs["y"]]).tracks[songs["y"]])
    assert np.array_equal(cache.features(analysis.tracks[songs["y"]]).chroma, local.chroma)


def test_a_pass_with_nothing_to_do_loads_no_heavy_library_and_writes_nothing(library):
    library.scan("a1 a2 a1_copy x")
    before = library.cache_path.read_bytes(), library.user_path.read_bytes()
    script = (
        "import sys\n"
        "from coverid_core.library.catalogue import Catalogue\n"
        "from coverid_core.settings import Settings\n"
        "with Catalogue(*sys.argv[1:3], Settings()) as catalogue:\n"
        "    outcome = catalogue.rescan(sys.argv[3:])\n"
        "print(len(outcome.placements), outcome.changed, {'numba', 'av'} & set(sys.modules))"
    )
    arguments = [library.cache_path, library.user_path, *library.paths("a1 a2 a1_copy x")]
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert output == "4 set() set()\n"
    assert (library.cache_path.read_bytes(), library.user_path.read_bytes()) == before


def test_a_four_minute_track_takes_at_most_48_kB(cache, tmp_path):
    from coverid_core.analysis.file_reading import Reading, decode, identify
    from coverid_core.demo.files import write_audio
    from coverid_core.demo.songs import render

    path = tmp_path / "long.wav"
    write_audio(path, render(5, seconds=240, rate=11025), 11025)
    content = decode(identify(Reading(str(path), path.stat().st_size))).content
    sizes = []
    for number in range(51):
        cache.put_track(number.to_bytes(16), *content)
        cache.rows("PRAGMA wal_checkpoint(TRUNCATE)")
        sizes.append(Path(cache.path).stat().st_size)
    assert (sizes[-1] - sizes[0]) / 50 <= 48_000
