"""A tagged library of real music, from the collections covers80, songs and clips."""

from __future__ import annotations

import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
from mediafile import MediaFile

from coverid_core.audio.decode import stream_samples
from coverid_core.demo.files import write_audio

RATE = 16000
CLIPS_IN_A_TRACK = 6


def labels_of(collection: Path) -> list[dict[str, str]]:
    with (collection / "labels.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def real_library(data: Path, folder: Path) -> dict[str, str]:
    """Write the files under ``folder``, unless they are there. Returns the work of each path."""
    listing = folder / "works.json"
    if not listing.exists():
        listing.write_text(json.dumps(_write(data, folder)))
    return {str(folder / name): work for name, work in json.loads(listing.read_text()).items()}


def _write(data: Path, folder: Path) -> dict[str, str]:
    works = {}

    def copy(collection: str, row: dict[str, str], artist: str, title: str) -> None:
        name = f"{collection}/{Path(row['path']).name}"
        (folder / collection).mkdir(parents=True, exist_ok=True)
        media = MediaFile(shutil.copyfile(data / collection / row["path"], folder / name))
        media.update({"artist": artist, "title": title})
        media.save()
        works[name] = row["work"]

    for row in labels_of(data / "covers80"):
        artist = Path(row["path"]).name.partition("+")[0]
        copy("covers80", row, artist.replace("_", " "), row["work"].replace("_", " "))
    for row in labels_of(data / "songs"):
        copy("songs", row, row["work"], row["work"].replace("-", " "))
    clips = labels_of(data / "clips")
    joined = _strangers(clips)
    for row in clips:
        if row not in joined:
            copy("clips", row, row["artist"], row["title"])
    (folder / "joined").mkdir(exist_ok=True)
    for start in range(0, len(joined), CLIPS_IN_A_TRACK):
        rows = joined[start : start + CLIPS_IN_A_TRACK]
        paths = (str(data / "clips" / row["path"]) for row in rows)
        samples = np.concatenate([block for path in paths for block in stream_samples(path, RATE)])
        name = f"joined/{Path(rows[0]['path']).stem}.flac"
        tags = {"artist": rows[0]["artist"], "title": rows[0]["title"]}
        write_audio(folder / name, samples.clip(-1, 1), RATE, tags)
        works[name] = name
    return works


def _strangers(clips: list[dict[str, str]]) -> list[dict[str, str]]:
    """Of every second clip, those that share neither artist nor song with another track.

    They are joined to tracks of full length. The hard cases stay as they are.
    """
    artists, works = (Counter(row[column] for row in clips) for column in ("artist", "work"))
    return [
        row
        for row in clips[::2]
        if artists[row["artist"]] == works[row["work"]] == 1
        if row["work"].islower()  # the songs of covers80 have capitals
    ]
