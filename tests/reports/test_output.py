import errno
import os
import sqlite3
from contextlib import closing

import pytest

from coverid_core.errors import CoveridError, UsageError
from coverid_core.reports.output import check_target, write_output

OLD = "<!doctype html>old"


def test_an_old_report_is_replaced_through_its_link_and_keeps_its_mode(tmp_path):
    report, link = tmp_path / "report.html", tmp_path / "link.html"
    report.write_text(OLD)
    report.chmod(0o640)
    link.symlink_to(report)
    write_output(str(link), b"new")
    assert link.is_symlink()
    assert (report.read_text(), report.stat().st_mode & 0o777) == ("new", 0o640)


def test_a_full_disk_leaves_the_old_report_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "report.html").write_text(OLD)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CoveridError, match=r"cannot write .*: No space left"):
        write_output(str(tmp_path / "report.html"), b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == [OLD]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("song.FLAC", "name of an audio"),
        ("link.html", "name of an audio"),
        ("coverid-user.db", "name of a database"),
        ("library", "data that is not a report"),
        ("config.yaml", "data that is not a report"),
        (".", "is a folder"),
        ("missing/report.html", "there is no folder"),
    ],
)
def test_precious_files_are_never_replaced(tmp_path, name, reason):
    (tmp_path / "song.FLAC").write_text("music")
    (tmp_path / "config.yaml").write_text("plugins: coverid")
    (tmp_path / "link.html").symlink_to("song.FLAC")
    with closing(sqlite3.connect(tmp_path / "library")) as database:
        database.execute("CREATE TABLE items (id)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(UsageError, match=reason):
        write_output(str(tmp_path / name), b"report")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_input_is_refused_under_any_name(tmp_path):
    with pytest.raises(UsageError, match="something else"):
        check_target(f"{tmp_path}/./labels.csv", [str(tmp_path / "labels.csv")])


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_output(str(tmp_path / "pipe"), b"report")
        assert reader.read() == b"report"


def test_a_log_that_the_shell_opened_keeps_what_it_holds(tmp_path):
    (tmp_path / "log").write_text("earlier, ")
    with open(tmp_path / "log", "ab") as log:
        write_output(f"/dev/fd/{log.fileno()}", b"report")
    assert (tmp_path / "log").read_text() == "earlier, report"
