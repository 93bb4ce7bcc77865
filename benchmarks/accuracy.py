"""The MAP of the default search, and its sets among strangers.

python -m benchmarks.accuracy DATA [--cache FILE] [--only NAME ...]
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from uuid import uuid4

from coverid_core.analysis.files import analyse_files
from coverid_core.evaluation.labels import read_labels
from coverid_core.evaluation.metrics import mean_average_precision
from coverid_core.library.options import open_collection
from coverid_core.search.collection import Collection
from coverid_core.search.link_odds import LinkOdds
from coverid_core.sets.grouping import group_links
from coverid_core.settings import LINK_CONFIDENCE, Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Constraints, Grouping


def labelled_tracks(cache: Cache, folder: Path) -> dict[int, str]:
    labels = read_labels(str(folder / "labels.csv"))
    tracks = analyse_files(cache, [row.path for row in labels], Settings()).tracks
    return {tracks[row.path]: row.work for row in labels if row.path in tracks}


def matched(cache: Cache, tracks: Sequence[int]) -> Collection:
    collection = open_collection(cache, uuid4().hex, Settings())
    collection.add(tracks)
    return collection


def groupings(collection: Collection) -> dict[str, Grouping]:
    odds = LinkOdds(collection.scores)
    links = odds.weigh(collection.scores.links())
    return {
        name: group_links(collection.members(), links, Constraints(), least, odds.prior)
        for name, least in LINK_CONFIDENCE.items()
    }


def report_ranking(name: str, collection: Collection, works: Mapping[int, str]) -> None:
    tracks, labels = list(works), list(works.values())
    ranking = collection.method.ranking(tracks, collection.group().sets)
    print(f"{name}: MAP {mean_average_precision(ranking, labels):.3f}")


def report_loners(cache: Cache, works: Mapping[int, str]) -> None:
    tracks = list({work: track for track, work in sorted(works.items(), reverse=True)}.values())
    for strictness, grouping in groupings(matched(cache, tracks)).items():
        print(f"No covers, {strictness}: {len(grouping.confidence)} of {len(tracks)} in a set")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache")
    parser.add_argument("--only", nargs="+", default=["covers80", "shs-validation"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Cache(options.cache or f"{folder}/db") as cache:
        for name in options.only:
            works = labelled_tracks(cache, options.data.resolve() / name)
            collection = matched(cache, list(works))
            report_ranking(name, collection, works)
            if name == "shs-validation":
                report_loners(cache, works)


if __name__ == "__main__":
    main()
