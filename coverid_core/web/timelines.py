"""The page's edits of a timeline, and the split of its file."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

from werkzeug.exceptions import Conflict

from coverid_core.library.timeline_corrections import name_song, reject_song
from coverid_core.library.tracklist import list_songs
from coverid_core.reports.page_data import Data
from coverid_core.reports.wording import counted
from coverid_core.sets.times import parse_at
from coverid_core.terminal import printable
from coverid_core.web.answers import Answers

if TYPE_CHECKING:
    from coverid_core.cleanup.splitting import Split


def correct(answers: Answers, container: str, song: str, at: str, *, played: bool) -> Data:
    paths = answers.file(container).path, answers.file(song).path
    change = partial(name_song if played else reject_song, answers.library, *paths, parse_at(at))
    return answers.news(answers.review.change(change), paths[:1])


def preview_split(answers: Answers, container: str) -> Data:
    return {"parts": _parts(_split(answers, container))}


def split(answers: Answers, container: str, seen: object) -> Data:
    """``seen`` are the parts that the page has shown."""
    from coverid_core.cleanup.splitting import apply_split

    planned = _split(answers, container)
    if _parts(planned) != seen:
        raise Conflict("The timeline has changed, so nothing was written. Look again.")
    apply_split(answers.library, planned)
    tracks, folder = counted(len(planned.parts), "track"), os.path.dirname(planned.parts[0].path)
    return answers.after_batch(f"Wrote {tracks} to {folder}.", ())


def _split(answers: Answers, container: str) -> Split:
    """Into a folder beside the file, as the page may name no path."""
    from coverid_core.cleanup.splitting import plan_split

    path = answers.file(container).path
    return plan_split(list_songs(answers.library, path), f"{os.path.splitext(path)[0]} (tracks)")


def _parts(planned: Split) -> list[list[object]]:
    return [[printable(part.path), *map(round, part.seconds)] for part in planned.parts]
