"""List every link that the default search makes in folders that should have no covers.

python -m benchmarks.no_covers FOLDER... [--cache FILE]
"""

from __future__ import annotations

import argparse
import os
import tempfile

from benchmarks.accuracy import matched
from coverid_core.analysis.files import analyse_files
from coverid_core.audio.formats import is_supported
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--cache")
    options = parser.parse_args()
    paths = [
        os.path.abspath(os.path.join(folder, name))
        for root in options.folders
        for folder, _, names in os.walk(root)
        for name in names
        if is_supported(name)
    ]
    common = os.path.commonpath(paths)
    with tempfile.TemporaryDirectory() as folder, Cache(options.cache or f"{folder}/db") as cache:
        analysis = analyse_files(cache, sorted(paths), Settings())
        names = {track: os.path.relpath(path, common) for path, track in analysis.tracks.items()}
        grouping = matched(cache, list(names)).group()
    print(f"{len(analysis.tracks)} files, {len(names)} tracks; {len(analysis.skipped)} skipped")
    print(f"{len(grouping.sets)} sets, {len(grouping.duplicates)} groups of duplicates")
    for link in grouping.links:
        start, end = link.passage.a_seconds
        print(
            f"{link.confidence:.2f} score {link.score:.0f}, {end - start:.0f} s,"
            f" key {link.passage.key_shift:+d}, tempo {link.passage.tempo_ratio:.2f}"
            f"{', DUPLICATE' if link.duplicate else ''}: {names[link.a]} ~ {names[link.b]}"
        )


if __name__ == "__main__":
    main()
