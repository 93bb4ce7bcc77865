"""Count the right and the false pairs in the sets that `coverid find` makes of labelled folders.

python -m benchmarks.sets DATA/billboard DATA/shs-validation [--cache FILE] [--list-false]

With the cache of an earlier `find` on the same folder, nothing is matched again.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import TypeVar

from coverid_core.evaluation.labels import read_labels
from coverid_core.folders.library import Folders
from coverid_core.settings import LINK_CONFIDENCE, Settings

BIN_EDGES = (0.1, 0.3, 0.6, 0.85, 0.95, 0.99, 1.0)

Track = TypeVar("Track", bound=Hashable)


def count_pairs(groups: Iterable[Sequence[Track]], works: Mapping[Track, str]) -> tuple[int, int]:
    """The right pairs and the false ones."""
    pairs = {frozenset(pair) for group in groups for pair in combinations(group, 2)}
    right = sum(works[a] == works[b] for a, b in pairs)
    return right, len(pairs) - right


def report(folder: Path, cache: str, strictness: str, list_false: bool) -> None:
    with Folders(
        [str(folder)], cache, None, Settings(strictness=strictness, words="no")
    ) as folders:
        tracks = folders.scan_what_is_there().tracks
        grouping = folders.catalogue.survey().grouping
        strangers = folders.catalogue.collection.method.odds().check.strangers
    labels = [row for row in read_labels(str(folder / "labels.csv")) if row.path in tracks]
    works = {tracks[row.path]: row.work for row in labels}
    right, false = count_pairs(grouping.sets + grouping.duplicates, works)
    true = sum(count * (count - 1) // 2 for count in Counter(works.values()).values())
    print(
        f"{folder.name}, {strictness}: {len(grouping.confidence)} of {len(works)} tracks in a set;"
        f" {right} of {true} pairs, {false} false;"
        f" precision {right / max(right + false, 1):.3f}, recall {right / max(true, 1):.3f};"
        f" strangers' excess {strangers.excess:.2f}, slope {strangers.slope:.2f}",
        flush=True,
    )
    shown = [*grouping.links, *grouping.near_misses] if strictness == "normal" else []
    for low, high in pairwise(BIN_EDGES):
        if truths := [works[x.a] == works[x.b] for x in shown if low <= x.confidence < high]:
            print(f"  shown as {low} to {high}: {sum(truths)} of {len(truths)} are true")
    for link in grouping.links if list_false else ():
        if works[link.a] != works[link.b]:
            print(f"  {link.confidence:.2f}, score {link.score:.1f}:", works[link.a], works[link.b])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--cache")
    parser.add_argument("--list-false", action="store_true")
    parser.add_argument("--strictness", nargs="+", default=list(LINK_CONFIDENCE))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for folder in options.folders:
            for strictness in options.strictness:
                cache = options.cache or f"{temporary}/cache.db"
                report(folder.resolve(), cache, strictness, options.list_false)


if __name__ == "__main__":
    main()
