"""List the music under some folders, each file once however many names it has."""

from __future__ import annotations

import os
import re
import stat
from collections import deque
from collections.abc import Iterable

from coverid_core.audio.formats import is_supported
from coverid_core.files.access import identity_of, system_path

QUARANTINE = ".coverid-quarantine"
"""The name of the folder that a clean-up moves spare copies to."""

OTHER_NAME = "another name of "
"""How the reason starts for which a link to a listed file is left out."""

# A copy in a bin or a snapshot must never pass for the one to keep. Hidden names in general are
# searched: ".38 Special" is a band.
_HOUSEKEEPING = re.compile(
    r"""
    \.trash(es|-.+)? | [$.]recycle\.bin | [#@.]recycle | \.@__thumb | @eadir
    | network\ trash\ folder | lost\+found
    | [#.~]snapshots? | @recently-snapshot | @sharesnap | @gmt-[\d.-]+ | \.snap | \.zfs
    | \.(git|stversions|sync|syncarchive|dropbox\.cache)
    | \._.* | \.appledouble
    | \.coverid-draft.*  # a copy that is being tagged
    | \.coverid-quarantine
    """,
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)


def is_housekeeping(path: str) -> bool:
    """Whether any part of a name or a relative path is a bin, a snapshot or a draft of ours."""
    return any(map(_HOUSEKEEPING.fullmatch, path.split(os.sep)))


def in_quarantine(path: str) -> bool:
    return QUARANTINE in os.path.realpath(path).split(os.sep)


def discover_files(
    roots: Iterable[str], statuses: dict[str, os.stat_result] | None = None
) -> tuple[list[str], dict[str, str]]:
    """The absolute paths of the music, sorted, and the reason for each path that is left out.

    Two names of one file would look like duplicates, and deleting one could destroy the only
    copy. So each file is listed once, and links are followed last, to prefer its real name.
    ``statuses`` is given the status of each listed file.
    """
    files: list[str] = []
    skipped: dict[str, str] = {}
    first_name: dict[object, str] = {}
    starts = sorted(set(map(absolute_path, roots)))
    pending = deque(sorted(starts, key=lambda root: os.path.realpath(root) != root))
    while pending:
        path = pending.popleft()
        try:
            status = os.stat(system_path(path))
            identity = identity_of(path, status)
            if identity in first_name:
                if first_name[identity] != path and not stat.S_ISDIR(status.st_mode):
                    skipped[path] = OTHER_NAME + first_name[identity]
                continue
            first_name[identity] = path
            if stat.S_ISDIR(status.st_mode):
                _queue_folder(path, pending)
            elif stat.S_ISREG(status.st_mode):
                files.append(path)
                if statuses is not None:
                    statuses[path] = status
            else:
                skipped[path] = "not a regular file"
        except OSError as error:
            skipped[path] = f"cannot be read: {error.strerror}"
    return sorted(files), skipped


def absolute_path(path: str) -> str:
    """Like `os.path.abspath`, which goes astray where ``..`` follows a link to a folder."""
    plain = os.path.abspath(path)
    real = os.path.realpath(path)
    return plain if os.path.realpath(plain) == real else real


def _queue_folder(folder: str, pending: deque[str]) -> None:
    with os.scandir(system_path(folder)) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    start = os.path.join(folder, "")
    wanted = [
        (start + entry.name, entry.is_symlink())
        for entry in entries
        if not _HOUSEKEEPING.fullmatch(entry.name)
        and (is_supported(entry.name) or os.path.isdir(entry.path))
    ]
    pending.extendleft([path for path, is_link in reversed(wanted) if not is_link])
    pending.extend([path for path, is_link in wanted if is_link])
