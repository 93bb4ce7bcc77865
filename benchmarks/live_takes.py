"""How many tracks of live albums are heard to be live, and which others are.

python -m benchmarks.live_takes DATA [OTHER_MUSIC...]
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

from coverid_core.errors import UnusableFileError
from coverid_core.features.extract import extract_features
from coverid_core.model.applause import ends_in_applause

# Model-labelled, from the albums that the files of covers80 are named after.
LIVE_ALBUM = re.compile(
    r"\+[^+]*(Live|Concert|Unplugged|Crossroads_2|Snaz|Silver|Nobody_s_Perfect|Five_Man_Acoustic"
    r"|Black_and_White_Night|Hot_August_Night|Ya-Ya|Arch_Allies|Caught_In_The_Act)[^+]*\+"
)


def heard_live(folder: Path) -> dict[str, bool]:
    heard = {}
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".mp3", ".ogg", ".opus"):
            try:
                heard[str(path)] = ends_in_applause(extract_features(str(path)))
            except UnusableFileError:
                continue
    return heard


def main() -> None:
    data, *others = map(Path, sys.argv[1:])
    for folder in (data / "covers80", data / "songs", data / "clips", *others):
        heard = heard_live(folder)
        live = set(filter(LIVE_ALBUM.search, heard))
        found = {path for path in heard if heard[path]}
        print(f"{folder.name}: {len(found & live)} of {len(live)} from live albums,", end=" ")
        print(f"{len(found - live)} of {len(heard) - len(live)} others", *found - live, sep="\n  ")


if __name__ == "__main__":
    main()
