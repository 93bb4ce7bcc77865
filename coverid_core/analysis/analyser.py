"""What any measurement of audio files needs."""

from __future__ import annotations

from typing import NamedTuple

from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Progress


class Analyser(NamedTuple):
    """Where measurements are kept, how many cores make them, and who is told of the progress."""

    cache: Cache
    settings: Settings
    progress: Progress
