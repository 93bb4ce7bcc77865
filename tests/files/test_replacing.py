"""A file is replaced whole, with all that it has besides its content, or not at all."""

import errno
import os
import shutil
import sys
from types import SimpleNamespace

import pytest

from coverid_core.files import attributes
from coverid_core.files.access import file_stamp, same_file
from coverid_core.files.replacing import replacing


@pytest.fixture
def path(tmp_path):
    (tmp_path / "song").write_bytes(b"old content")
    return tmp_path / "song"


def replace(path, **options):
    with replacing(str(path), **options) as draft:
        draft.write(b"new")


def assert_refused(path, reason):
    before = set(path.parent.iterdir())
    with pytest.raises(OSError, match=reason):
        replace(path)
    assert (path.read_bytes(), set(path.parent.iterdir())) == (b"old content", before)


def refuse(*_):
    raise OSError(errno.EPERM, "Operation not permitted")


def test_the_mode_and_a_symbolic_link_stay_and_the_old_file_is_not_written_to(path):
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    with path.open("rb") as old:
        replace(link)
        assert old.read() == b"old content"
    assert (link.is_symlink(), path.read_bytes(), path.stat().st_mode) == (True, b"new", 0o100640)


def test_extended_attributes_stay_or_the_file_does(path, monkeypatch):
    try:
        os.setxattr(path, "user.rating", b"5")
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    with monkeypatch.context() as patch:
        patch.setattr(os, "setxattr", refuse)
        assert_refused(path, "extended attributes")
    replace(path)
    assert os.getxattr(path, "user.rating") == b"5"


def test_a_file_that_would_lose_its_mode_or_a_link_or_is_read_only_stays(path, monkeypatch):
    path.chmod(0o444)
    assert_refused(path, "read-only")
    path.chmod(0o751)
    with monkeypatch.context() as patch:
        patch.setattr(os, "chmod", refuse)
        assert_refused(path, "permissions")
    os.link(path, path.with_name("link"))
    assert_refused(path, "hard link")
    replace(path, split_links=True)
    assert (path.read_bytes(), path.with_name("link").read_bytes()) == (b"new", b"old content")


def test_what_another_program_wrote_meanwhile_stays(path):
    with pytest.raises(OSError, match="another program"), replacing(str(path)):
        path.write_bytes(b"theirs")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"theirs"]


def simulate(monkeypatch, platform, **functions):
    monkeypatch.setattr(attributes, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(attributes, "_library", lambda _: SimpleNamespace(**functions))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no owners of this kind")
def test_a_simulated_macos_copies_attributes_and_access_lists_or_refuses(path, monkeypatch):
    simulate(monkeypatch, "darwin", copyfile=lambda *_: -1)
    assert_refused(path, "extended attributes")
    given = {}

    def copyfile(source, target, state, flags):
        given[os.stat(target).st_ino] = os.fsdecode(source), flags
        return 0

    simulate(monkeypatch, "darwin", copyfile=copyfile)
    replace(path)
    assert given == {path.stat().st_ino: (str(path), 1 | 4)}


@pytest.mark.parametrize("may_set", [True, False])
def test_a_simulated_windows_copies_streams_and_access_lists_or_refuses(path, monkeypatch, may_set):
    descriptors = {path.stat().st_ino: b"only me"}

    def get(name, _, buffer, *__):
        buffer.value = descriptors.get(os.stat(name).st_ino, b"inherited")

    def set_(name, _, descriptor):
        descriptors[os.stat(name).st_ino] = descriptor.rstrip(b"\0")
        return may_set

    simulate(
        monkeypatch,
        "win32",
        CopyFileW=lambda source, target, _: shutil.copyfile(source, target),
        GetFileSecurityW=get,
        SetFileSecurityW=set_,
    )
    if may_set:
        replace(path)
        assert (path.read_bytes(), descriptors[path.stat().st_ino]) == (b"new", b"only me")
    else:
        assert_refused(path, "owner or permissions")


def test_inode_0_does_not_make_two_files_one(path, monkeypatch):
    other, stat = shutil.copy(path, path.with_name("other")), os.stat
    (link := path.with_name("link")).symlink_to(path)
    monkeypatch.setattr(os, "stat", lambda p, **_: os.stat_result((stat(p)[0], 0, *stat(p)[2:])))
    assert (same_file(str(path), str(other)), same_file(str(path), str(link))) == (False, True)


def test_a_file_that_is_gone_has_no_stamp_and_is_the_same_as_none(tmp_path):
    gone = str(tmp_path / "gone")
    assert (file_stamp(gone), same_file(gone, gone)) == (None, False)
