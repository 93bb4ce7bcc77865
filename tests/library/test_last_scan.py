"""What failed in a scan, or was only warned of, is not forgotten by an idle one."""

import logging
import shutil
from dataclasses import replace

import pytest

from coverid_core.audio import identity
from coverid_core.containers.timeline import Outline
from coverid_core.errors import UnreadableFileError
from coverid_core.features import quality
from coverid_core.library import Folders, stages
from tests.library.harness import SETTINGS


@pytest.fixture
def music(songs, tmp_path):
    (tmp_path / "music").mkdir()
    for name in ("a1", "a1_copy", "a2", "x"):
        shutil.copy(songs[name], tmp_path / "music")
    return tmp_path / "music"


@pytest.fixture
def folders(music, library):
    with Folders([str(music)], str(library.cache_path), str(library.user_path), SETTINGS) as opened:
        yield opened


def is_idle(folders):
    return folders.scan()[0].repeated


def fail(path):
    raise UnreadableFileError("cannot be read: Input/output error")


def test_an_idle_search_reports_what_the_last_one_did(folders):
    first = folders.find()
    assert first.sets
    assert first.duplicates
    assert is_idle(folders)
    assert folders.find() == replace(first, analysed=0, cached=4)


def test_a_file_that_could_not_be_read_is_tried_again(folders, monkeypatch):
    audio_key = identity.audio_key
    with monkeypatch.context() as patch:
        patch.setattr(identity, "audio_key", lambda p: fail(p) if "a2." in p else audio_key(p))
        assert not is_idle(folders)
        assert is_idle(folders)
        assert len(folders.find().skipped) == 1
    report = folders.find()
    assert (report.skipped, len(report.sets)) == ({}, 1)


def test_a_copy_that_could_not_be_measured_is_tried_again(folders, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(quality, "measure_quality", fail)
        assert not is_idle(folders)
    assert not is_idle(folders)
    assert is_idle(folders)


@pytest.mark.parametrize("level", [logging.WARNING, logging.ERROR])
def test_a_warning_is_repeated(folders, monkeypatch, caplog, level):
    caplog.set_level(level, "coverid_core")

    def warn(*_):
        logging.getLogger("coverid_core").warning("something is amiss")

    monkeypatch.setattr(stages, "STAGES", (warn, *stages.STAGES))
    assert not is_idle(folders)
    assert not is_idle(folders)


def test_a_scan_that_listened_leaves_the_next_its_turn(folders, monkeypatch):
    def listen(space, *_):
        space.cache.put_extra(1, "words", b"")

    with monkeypatch.context() as patch:
        patch.setattr(stages, "listen", listen)
        patch.setattr(stages, "STAGES", (listen, *stages.STAGES))
        assert not is_idle(folders)
    assert not is_idle(folders)
    assert is_idle(folders)


def test_a_cue_sheet_beside_a_searched_file_is_watched(folders, music):
    folders.scan()
    track = folders.catalogue.paths()[str(music / "x.flac")]
    folders.catalogue.space.containers.stored.put_search(track, Outline(60.0), [])
    assert not is_idle(folders)
    assert is_idle(folders)
    (music / "other.CUE").write_text("")
    assert not is_idle(folders)
    assert is_idle(folders)
    (music / "other.CUE").write_text("REM edited")
    assert not is_idle(folders)


def test_reading_whole_tables_gives_what_picking_rows_does(new_library, monkeypatch):
    def scans(library):
        paths = library.paths("a1 a1_copy a2 b1 x")
        hints = {path: [f"title:song{number % 2}"] for number, path in enumerate(paths)}
        with library.open() as catalogue:
            outcomes = [catalogue.rescan(paths[:4], hints), catalogue.rescan(paths[1:], hints)]
            stored = catalogue.space.collection.scores.hints(catalogue.paths().values())
        return stored, [(own.grouping, own.doubtful_pairs, set(own.placements)) for own in outcomes]

    picked = scans(new_library())
    for module in ("store.holdings", "store.scores", "store.files", "search.doubt"):
        monkeypatch.setattr(f"coverid_core.{module}.MANY_ROWS", 0)
    assert scans(new_library()) == picked
