"""Do importing track by track and one scan link the same pairs?

    python -m benchmarks.import_agreement LABELS.csv

The files are copied into two temporary beets libraries, in a shuffled order and without hints.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import combinations
from pathlib import Path

from coverid_core.evaluation.labels import read_labels


def pairs_within(groups: Mapping[int, object]) -> set[tuple[int, int]]:
    members = defaultdict(list)
    for number, group in sorted(groups.items()):
        members[group].append(number)
    return {pair for numbers in members.values() for pair in combinations(numbers, 2)}


def linked_pairs(folder: Path, paths: Sequence[str], *, on_import: bool) -> set[tuple[int, int]]:
    """Pairs of positions in `paths` that end up in one cover set."""
    folder.mkdir()
    configuration = {
        "library": str(folder / "library.db"),
        "directory": str(folder / "music"),
        "plugins": ["coverid"],
        "import": {"autotag": False, "write": False, "duplicate_action": "keep", "resume": False},
        "coverid": {"auto": on_import, "hints": False},
    }
    (folder / "config.yaml").write_text(json.dumps(configuration))
    for command in [["import", "-s", *paths]] + ([] if on_import else [["coverid", "scan"]]):
        subprocess.run(
            [sys.executable, "-m", "beets", *command],
            env=os.environ | {"BEETSDIR": str(folder)},
            stdout=subprocess.DEVNULL,
            check=True,
        )
    with closing(sqlite3.connect(folder / "library.db")) as library:
        [(items,)] = library.execute("SELECT count(*) FROM items")
        if items != len(paths):
            raise SystemExit(f"beets imported {items} of {len(paths)} files")
        sets = "SELECT entity_id - 1, value FROM item_attributes WHERE key = 'cover_set'"
        return pairs_within(dict(library.execute(sets)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels")
    parser.add_argument("--seed", type=int, default=0, help="of the order of import")
    options = parser.parse_args()
    labels = list(read_labels(options.labels))
    random.Random(options.seed).shuffle(labels)
    paths = [label.path for label in labels]
    true = pairs_within({number: label.work for number, label in enumerate(labels)})
    with tempfile.TemporaryDirectory() as folder:
        scanned = linked_pairs(Path(folder, "scan"), paths, on_import=False)
        imported = linked_pairs(Path(folder, "import"), paths, on_import=True)
    for name, pairs in (("one scan", scanned), ("track by track", imported)):
        print(f"{name:15}{len(pairs):4} pairs linked, {len(pairs & true)} of them true")
    both, either = len(scanned & imported), len(scanned | imported)
    print(f"agreement      {both:4} of the {either} that either links: {both / max(either, 1):.0%}")


if __name__ == "__main__":
    main()
