"""The ``coverid:`` section of the beets configuration."""

from __future__ import annotations

import difflib
import os
from dataclasses import dataclass
from pathlib import Path

import beets
import confuse
from beets.library import Library

from beetsplug.coverid.beets_db.user_files import FIRST_USER_FILE
from beetsplug.coverid.beets_db.writing import check_schema
from beetsplug.coverid.output import warn
from beetsplug.coverid.plugin import DEFAULTS
from beetsplug.coverid.tagging.standard_tags import SOURCES
from coverid_core.errors import UsageError
from coverid_core.library import with_measure
from coverid_core.settings import Settings


@dataclass(frozen=True)
class Config:
    """The checked configuration, for one library."""

    settings: Settings
    standard_tags: tuple[str, ...]
    cache_path: Path
    library_path: Path
    lock_path: Path
    name: str
    """Tells this library from others that use the same cache."""
    write_links: bool
    """Whether tags are written through symbolic and hard links."""
    quarantine: str | None
    """Where a clean-up makes its quarantine, if not in the music folder."""
    keep: tuple[str, ...] = ()
    """The folders and queries of which a clean-up removes nothing."""


def read_config(
    lib: Library,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    write: bool | None = None,
    words: str | None = None,
    words_model: str | None = None,
    quarantine: str | None = None,
) -> Config:
    """The keyword arguments come from the command line, and outrank the file."""
    check_schema(lib)
    section = beets.config["coverid"]
    try:
        _warn_of_unknown_keys(section)
        settings = Settings(
            strictness=section["strictness"].as_str(),
            tags=section["hints"].get(bool),
            effort=section["effort"].as_number(),
            threads=section["threads"].get(confuse.Optional(int)) if threads is None else threads,
            scheduler=scheduler or section["scheduler"].get(confuse.Optional(str)),
            words=words or _words(section["words"]),
            words_model=words_model or _words_model(section["words_model"]),
        )
        settings = with_measure(settings, section["measure"].as_str())
        standard_tags = _standard_tags(section["standard_tags"])
        database = section["database"].as_path() if section["database"].get() else None
        if not quarantine and section["quarantine"].get():
            quarantine = section["quarantine"].as_filename()
        keep = section["keep"].as_str_seq(split=False) if section["keep"].get() else ()
    except confuse.ConfigError as error:
        raise UsageError(f"configuration: {error}") from error
    library = Path(os.fsdecode(lib.path)).absolute()
    folder = library.parent
    cache_path = database or folder / "coverid.db"
    config = Config(
        settings=settings,
        standard_tags=standard_tags,
        cache_path=cache_path,
        library_path=library,
        lock_path=folder / "coverid.lock",
        name=library.name if cache_path.parent == folder else str(library),
        write_links=bool(write),
        quarantine=os.path.abspath(quarantine) if quarantine else None,
        keep=tuple(filter(str.strip, keep)),
    )
    if cache_path.resolve() in (library.resolve(), (folder / FIRST_USER_FILE).resolve()):
        raise UsageError(f"configuration: the cache needs a file of its own, not {database}")
    return config


def _standard_tags(setting: confuse.ConfigView) -> tuple[str, ...]:
    if setting.get() in (True, False, None):
        return tuple(SOURCES) if setting.get() else ()
    names = setting.as_str_seq()
    if unknown := [name for name in names if name not in SOURCES]:
        raise UsageError(
            f"configuration: standard_tags takes {', '.join(SOURCES)}, not {unknown[0]!r}"
        )
    return tuple(name for name in SOURCES if name in names)


def _words(view: confuse.ConfigView) -> str:
    """YAML reads a bare ``yes`` or ``no`` as a boolean."""
    if isinstance(view.get(), bool):
        return "yes" if view.get() else "no"
    return str(view.as_str())


def _words_model(view: confuse.ConfigView) -> str:
    """A folder is named as other paths in the configuration are."""
    return str(view.as_filename() if view.as_path().is_dir() else view.as_str())


def _warn_of_unknown_keys(section: confuse.ConfigView) -> None:
    for key in sorted({str(key) for key in section} - DEFAULTS.keys()):
        close = difflib.get_close_matches(key.lower(), DEFAULTS, n=1)
        advice = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(DEFAULTS)}"
        warn(f"configuration: coverid has no key {key!r}, so it is ignored; {advice}")
