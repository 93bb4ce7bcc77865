"""The user file belongs to one library, and its loss stops a scan until the user has chosen."""

import sqlite3
from contextlib import closing

import pytest

from tests.plugin.harness import contents
from tests.release.library import SETS, released_library


@pytest.fixture
def beet(tmp_path):
    """Scanned, with a correction that the first backup did not have."""
    beet = released_library(tmp_path / "beets")
    beet("coverid", "scan")
    beet("coverid", "link", "artist:Dee", "artist:Flo")
    return beet


def delete_the_rows(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("DELETE FROM corrections; DELETE FROM identities")


LOSSES = {
    "deleted": (lambda path: path.unlink(), "is missing"),
    "emptied": (lambda path: path.write_bytes(b""), "is empty"),
    "without rows": (delete_the_rows, "is empty"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:5000]), "is damaged"),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_changes_nothing_and_the_backup_makes_it_good(beet, loss):
    lose, words = LOSSES[loss]
    fields, files, exported = beet.fields(), contents(beet.music), beet("coverid", "export").out
    lose(beet.user_file)
    for command in ("scan", "scan", "export"):
        result = beet.run("coverid", command)
        assert result.status == 1
        [line] = result.err.splitlines()
        assert f"{beet.user_file} {words}" in line
        assert "`beet coverid recover` restores its backup of 20" in line
    assert (beet.fields(), contents(beet.music)) == (fields, files)

    assert "Corrections: 4" in beet("coverid", "recover").out
    beet("coverid", "scan")
    assert beet.fields() == fields
    assert beet("coverid", "export").out == exported


def test_an_import_goes_on_and_leaves_the_sets_alone(beet):
    beet.user_file.unlink()
    before = beet.fields()
    result = beet.run("import", "-s", "-W", beet.music / "Cy.mp3")
    assert (result.status, "is missing" in result.err) == (0, True)
    assert beet.fields()["Ann"] == before["Ann"]
    assert not beet.user_file.exists()


def test_starting_afresh_keeps_the_backup_aside(beet):
    backup = (beet.folder / "coverid-user.db.backup").read_bytes()
    beet.user_file.unlink()
    beet("coverid", "recover", "--afresh")
    assert beet.groups() == [SETS[0], "Dee Eve"]
    assert beet("coverid", "scan").err.count("user file") == 0
    assert (beet.folder / "coverid-user.db.old1").read_bytes() == backup


def test_an_export_may_replace_a_lost_file_but_a_bad_one_may_not(beet, tmp_path):
    groups = beet.groups()
    beet("coverid", "export", tmp_path / "good.csv")
    (tmp_path / "bad.csv").write_text("no corrections here")
    beet.user_file.unlink()
    assert beet.run("coverid", "import", tmp_path / "bad.csv").status != 0
    assert not beet.user_file.exists()
    assert "Started a new" in beet("coverid", "import", tmp_path / "good.csv").err
    assert beet.groups() == groups


def test_a_sound_file_is_not_replaced_by_its_backup(beet):
    result = beet.run("coverid", "recover")
    assert (result.status, "neither lost nor damaged" in result.err) == (1, True)


def test_a_backup_that_cannot_be_made_is_a_warning(beet):
    (beet.folder / "coverid-user.db.backup").chmod(0o444)
    assert "could not be backed up" in beet("coverid", "undo").err
    assert beet.groups() == SETS


def test_a_renamed_library_keeps_its_corrections(beet):
    exported = beet("coverid", "export").out
    renamed = beet.database.rename(beet.folder / "music.db")
    assert beet("-l", renamed, "coverid", "export").out == exported
