"""The links of a large library, written straight into its cache.

There are sets of two to four versions, a twentieth of the tracks have a duplicate, and each track
has two weak links.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from coverid_core.analysis.known_files import look_at_files
from coverid_core.duplicates.copy_checks import cached_checks, remember_check
from coverid_core.folders.library import Folders
from coverid_core.library import Catalogue
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.files import put_file
from coverid_core.store.scores import DUPLICATE_STRENGTH
from coverid_core.types import Link, Passage, Relation
from tests.plugin.harness import write_song

PASSAGES = (Passage((10.0, 200.0), (12.0, 210.0), 2, 0.96),)


def links_among(
    tracks: Sequence[int], free: Sequence[int], sets: int, least_score: float
) -> Iterator[Link]:
    """Only the ``free`` tracks get versions or copies. Weak links start at ``least_score``."""
    rng = np.random.default_rng(0)
    for a, b in rng.choice(tracks, (2 * len(tracks), 2)).tolist():
        if a != b:
            yield Link(a, b, least_score + rng.exponential(0.8), passages=PASSAGES)
    unused = iter(rng.permutation(free).tolist())
    for size in rng.choice([2, 2, 2, 3, 4], sets):
        versions = [next(unused) for _ in range(size)]
        for n, a in enumerate(versions):
            yield from (Link(a, b, rng.uniform(20, 60), passages=PASSAGES) for b in versions[:n])
    for _ in range(len(tracks) // 20):
        yield Link(next(unused), next(unused), 60.0, Relation.DUPLICATE, PASSAGES)


def put_empty_file(cache: Cache, path: Path, audio_key: bytes, track: int) -> None:
    """Make a file that the cache takes for this track."""
    path.parent.mkdir(exist_ok=True)
    path.touch()
    unread = look_at_files(cache, [str(path)], {}).stamps[str(path)]
    put_file(cache, str(path), unread.stamp, unread.changed_ns, audio_key, track=track)


def note_copies_as_checked(catalogue: Catalogue) -> None:
    """Give each pair of duplicates, whose files are empty, what is found for a real pair."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(write_song(Path(folder, f"song.{kind}"), 0)) for kind in ("flac", "mp3")]
        with Folders(paths, str(Path(folder, "cache.db")), None, Settings(threads=1)) as real:
            real.find()
            pair = sorted(real.catalogue.paths().values())
            [check] = cached_checks(real.catalogue.analyser, pair).values()
            query = "SELECT name, data FROM extras WHERE track = ? AND name NOT LIKE 'copy check%'"
            extras = [real.catalogue.cache.rows(query, track) for track in pair]
    with catalogue.cache.transaction():
        for link in catalogue.collection.scores.links(DUPLICATE_STRENGTH):
            remember_check(catalogue.analyser, (link.a, link.b), check)
            for track, own in zip((link.a, link.b), extras, strict=True):
                for name, data in own:
                    by_size = name.startswith("other content")
                    name = f"{name.rpartition(':')[0]}:0" if by_size else name
                    catalogue.cache.put_extra(track, name, data)
