"""Changes some tags of a file by way of a checked copy, in which nothing else differs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.files.access import system_path
from coverid_core.files.replacing import replacing
from coverid_core.tags.formats import ffmpeg_tags, open_tag
from coverid_core.tags.inventory import merged_fields
from coverid_core.tags.names import OTHER, TOGETHER, Scope, scope_of
from coverid_core.tags.outer import legacy_text
from coverid_core.tags.tag import Entry, Fields, Splice, Tag, TagError, Value, blocks, file_size
from coverid_core.tags.values import fields_of, holds, said

Changes = Mapping[str, Sequence[Value]]
"""All the values that each name is to have. With none, its tag is removed."""


def write_tags(
    path: str,
    changes: Changes,
    *,
    id3v23: bool = False,
    repeat_hidden: bool = False,
    before_replacing: Callable[[str], None] = lambda draft: None,
) -> None:
    """Raises `TagError` or OSError, and then the file is as it was.

    Players show only one tag of a file. If the new tag would hide another, such as ID3v1 or a WAV
    file's INFO list, it repeats that with `repeat_hidden`, and is refused without.
    `id3v23` is for a file that has no ID3 tag yet.
    """
    with replacing(path) as draft:
        with open_tag(path, id3v23=id3v23) as (source, tag):
            entries = _edited(tag, changes, repeat_hidden)
            splices, others = sorted(tag.splices(entries)), _other_tags(tag)
        # Outside `open_tag`, which would take a full disk for a failure to read.
        with open(system_path(path), "rb") as source:
            draft.writelines(_spliced(source, splices))
            draft.flush()
            with open(draft.name, "rb") as written:
                if any(block != written.read(len(block)) for block in _spliced(source, splices)):
                    raise TagError("its copy did not come back from the disk as it was written")
        with open_tag(draft.name) as (_, copy):
            if _counted(copy.entries) != _counted(entries):
                raise TagError("its tags would not be read back as they were written")
            if _other_tags(copy) != others:
                raise TagError("writing would change its other tags")
        _check_with_ffmpeg(path, draft.name, changes)
        before_replacing(draft.name)


def why_unwritable(path: str, changes: Changes, *, repeat_hidden: bool = False) -> str:
    """What `write_tags` would hold against the file's content, without writing. Mostly empty."""
    try:
        with open_tag(path) as (_, tag):
            list(tag.splices(_edited(tag, changes, repeat_hidden)))
    except TagError as error:
        return str(error)
    return ""


def _edited(tag: Tag, changes: Changes, repeat_hidden: bool) -> list[Entry]:
    """The entries that the tag is to have."""
    if type(tag).splices is Tag.splices:
        raise TagError("files of its format cannot be tagged")
    wanted = {name: tuple(values) for name, values in changes.items()}
    if any(wanted.values()):
        wanted = _hidden(tag, repeat_hidden) | wanted
    had = fields_of(tag.entries)
    wanted = {name: values for name, values in wanted.items() if values != had.get(name, ())}
    # What shares an entry with a changed name is written anew with it.
    shared = [*TOGETHER, *({name for name, _ in entry.says or ()} for entry in tag.entries)]
    for names in shared:
        if not wanted.keys().isdisjoint(names):
            wanted = {name: had[name] for name in names if name in had} | wanted

    def is_still_true(entry: Entry) -> bool:
        return all(value in wanted.get(name, [value]) for name, value in entry.says or ())

    entries, new = list(filter(is_still_true, tag.entries)), []
    groups = (next((g for g in TOGETHER if name in g), (name,)) for name in wanted)
    for group in dict.fromkeys(groups):
        fields = _unsaid({name: wanted[name] for name in group if name in wanted}, entries)
        if fields and not tag.repeats(group[0]):
            entries = [e for e in entries if not any(name in group for name, _ in e.says or ())]
            fields = {
                name: wanted[name] for name in had | wanted if name in group and wanted.get(name)
            }
        new += _new_entries(tag, fields, entries) if fields else []
    if lacking := _unsaid(had | wanted, entries + new):
        raise TagError(f"its format has no place for {', '.join(lacking)}")
    return entries + new


def _new_entries(tag: Tag, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
    """In the format's own places. What those cannot hold in full goes under a free name."""
    entries = [
        entry
        for entry in tag.native_entries(fields, kept)
        if entry.says
        and all(holds(name, fields.get(name, ()), value) for name, value in entry.says)
    ]
    for name in _unsaid(fields, entries):
        if texts := [value for value in fields[name] if isinstance(value, str)]:
            entries += tag.free_entries(name, texts)
    return entries


def _unsaid(fields: Fields, entries: Sequence[Entry]) -> dict[str, tuple[Value, ...]]:
    found = fields_of(entries)

    def is_said(name: str, value: Value) -> bool:
        parts = said(name, [value]) if isinstance(value, str) else [(name, value)]
        return all(holds(each, found.get(each, ()), part) for each, part in parts)

    unsaid = {n: tuple(v for v in values if not is_said(n, v)) for n, values in fields.items()}
    return {name: values for name, values in unsaid.items() if values}


def _hidden(tag: Tag, repeat: bool) -> dict[str, tuple[Value, ...]]:
    """What players show now, and would not once the file has this tag."""
    if any(scope_of(name) is not Scope.FILE for name in fields_of(tag.entries)):
        return {}
    others = list(tag.other_tags())
    fields = merged_fields(others).items()
    shown = {n: v for n, v in fields if scope_of(n) is not Scope.FILE and not n.startswith(OTHER)}
    sources = [e for each in others for e in each if any(n in shown for n, _ in e.says or ())]
    # Text in an unknown code page is not repeated: a player that is told which shows it rightly.
    if repeat and not any(_is_in_a_code_page(entry) for entry in sources):
        return shown
    if shown and not tag.entries:
        raise TagError(f"a new tag would hide {sources[0].label} from players")
    return {}


def _is_in_a_code_page(entry: Entry) -> bool:
    text = legacy_text(entry.raw)
    return text.encode() != entry.raw and any(v == text.strip("\0 ") for _, v in entry.says or ())


def _counted(entries: Iterable[Entry]) -> Counter[bytes]:
    return Counter(entry.raw for entry in entries if entry.says != ())


def _other_tags(tag: Tag) -> list[bytes]:
    return [entry.raw for entries in tag.other_tags() for entry in entries]


def _spliced(source: BinaryIO, splices: Iterable[Splice]) -> Iterator[bytes]:
    size, position = file_size(source), 0
    for start, end, data in (*splices, Splice(size, size, b"")):
        if not position <= start <= end:
            raise TagError("it is damaged or cut short")
        yield from blocks(source, position, start)
        yield data
        position = end


def _check_with_ffmpeg(path: str, draft: str, changes: Changes) -> None:
    """It shares no code with the writing."""
    if _audio(draft) != _audio(path):
        raise TagError("writing would change its audio")
    before, after = ffmpeg_tags(path), ffmpeg_tags(draft)
    for name in ("title", "artist", "album"):
        if before.get(name) and not after.get(name) and changes.get(name, True):
            raise TagError(f"a new tag would hide its {name} from players")


def _audio(path: str) -> bytes | None:
    from coverid_core.audio.identity import audio_key  # it loads PyAV, which a listing does without

    try:
        return audio_key(path)
    except UnusableFileError:
        return None
    except UnreadableFileError as error:
        raise TagError(str(error)) from error
