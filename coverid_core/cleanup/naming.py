"""Names untagged tracks after their duplicates and versions in the library."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from coverid_core.audio.formats import describe
from coverid_core.cleanup.edits import edit_tags
from coverid_core.cleanup.file_entries import tags_to_pass
from coverid_core.cleanup.host import CleanableLibrary
from coverid_core.cleanup.inheritance import COUNTS, MOMENTS, Terms
from coverid_core.cleanup.library_fields import Fields, inherited
from coverid_core.cleanup.placeholders import is_placeholder
from coverid_core.cleanup.restoring import cause
from coverid_core.files.replacing import check_replaceable
from coverid_core.reports.arrivals import Arrivals, Donor
from coverid_core.reports.model import Lookup
from coverid_core.search.hints import song_names, without_notes
from coverid_core.settings import LINK_CONFIDENCE
from coverid_core.tags.editing import why_unwritable
from coverid_core.tags.inventory import Inventory, read_inventory
from coverid_core.tags.tag import TagError

# All that two performances of a song share, as tags and as beets' fields.
_OF_THE_SONG = frozenset(
    {"title", "work", "work_disambig", "musicbrainz_workid", "mb_workid", "lyricist", "lyricists"}
    | {"composer", "composers", "composersort", "composer_sort"}
)


def donors_for(lookups: Iterable[Lookup], titles: Mapping[str, str]) -> dict[str, Donor | str]:
    """For each file that has no real title: whose tags it can take, or why it can take none.

    The title of a path that is not in `titles` is read from its file.
    """
    return {
        each.path: _donor(each)
        for each in lookups
        if not _is_title(titles[each.path] if each.path in titles else describe(each.path).title)
    }


def fields_from(donor: Donor, own: Fields, theirs: Fields) -> dict[str, Any]:
    """The new values of an item in the library. None replaces a real value."""
    offered = _offered(donor, {**theirs, "title": donor.title})
    conflicts = inherited(own, offered, Terms())[1].conflicts
    return inherited(own, offered, Terms(same_release=not conflicts))[0]


def offer_names(library: CleanableLibrary, arrivals: Arrivals) -> Arrivals:
    """Say which files would be named, and why the other untagged ones would not."""
    own = library.entries([each.path for each in arrivals.lookups])
    found = donors_for(arrivals.lookups, {entry.path: entry.info.title for entry in own})
    donors = {path: each for path, each in found.items() if isinstance(each, Donor)}
    unnamed = {path: why for path, why in found.items() if isinstance(why, str)}
    return replace(arrivals, donors=donors, unnamed=unnamed)


def take_names(library: CleanableLibrary, arrivals: Arrivals) -> Arrivals:
    """Do what `offer_names` has offered, so that `restore` can take it back."""
    host, donors, unnamed = library.cleanup, arrivals.donors, dict(arrivals.unnamed)
    items = host.fields([*donors, *(donor.entry.path for donor in donors.values())])
    tags, fields = {}, {}
    for path, donor in donors.items():
        if path in items:
            fields[path] = fields_from(donor, items[path], items.get(donor.entry.path, {}))
        try:
            if host.writes_tags or path not in items:
                tags[path] = _tags_from(donor, path)
        except (TagError, OSError) as error:
            unnamed[path] = f"the file cannot be tagged: {cause(error)}"
    named = {path: donors[path] for path in donors if path in tags or path in fields}
    titled = [each.path for each in arrivals.lookups if each.path not in {**donors, **unnamed}]
    if not named:
        unnamed |= dict.fromkeys(titled, "it has a title already")
    batch = edit_tags(library, "take-tags", tags, fields) if named else None
    return replace(arrivals, donors=named, unnamed=unnamed, batch=batch)


def _is_title(title: str) -> bool:
    return bool(title.strip()) and not is_placeholder("title", title)


def _donor(lookup: Lookup) -> Donor | str:
    named = [(entry, match) for entry, match in lookup.matches if _is_title(entry.info.title)]
    if copies := [entry for entry, match in named if match.verdict == "duplicate"]:
        best = min(copies, key=lambda entry: (not entry.info.album, entry.info.compilation))
        return Donor(best, best.info.title, is_duplicate=True)
    versions = [(entry, match) for entry, match in named if match.verdict == "version"]
    sure = [entry for entry, match in versions if match.confidence >= LINK_CONFIDENCE["strict"]]
    if not sure:
        if versions:
            return f"its match with {versions[0][0].name} is not sure enough"
        return "no duplicate or version in the library has a title"

    def votes(title: str) -> int:
        others, names = [entry.info.title for entry in sure], song_names(title)
        return sum(other == title or bool(names & song_names(other)) for other in others)

    # Titles differ by language, or because one is wrong.
    best = max(sure, key=lambda entry: (votes(entry.info.title), bool(entry.info.composer)))
    if 2 * votes(best.info.title) <= len(sure):
        return "its versions do not agree on a title"
    return Donor(best, without_notes(best.info.title), is_duplicate=False)


def _offered(donor: Donor, values: Mapping[str, Any]) -> dict[str, Any]:
    """The donor stays, and so keeps its history."""
    if not donor.is_duplicate:
        return {name: value for name, value in values.items() if name in _OF_THE_SONG}
    return {
        name: value
        for name, value in values.items()
        if name not in {*COUNTS, *MOMENTS} and not name.startswith(("cover_", "album."))
    }


def _tags_from(donor: Donor, path: str) -> dict[str, tuple[Any, ...]]:
    """Raises `TagError` or `OSError` if the file cannot take them."""
    info, theirs = donor.entry.info, {}
    with suppress(TagError, OSError):  # the library's names are still worth having
        theirs = dict(read_inventory(donor.entry.path).fields)
    names = {"title": donor.title, "artist": info.artist, "album": info.album}
    theirs |= {name: (value,) for name, value in names.items() if value}
    offered, own = Inventory(_offered(donor, theirs)), read_inventory(path)
    conflicts = tags_to_pass(offered, own, Terms())[0].conflicts
    values = tags_to_pass(offered, own, Terms(same_release=not conflicts))[0].values
    check_replaceable(path)
    if why := why_unwritable(path, values, repeat_hidden=True):
        raise TagError(why)
    return values
