"""The options of a search, checked once."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from coverid_core.errors import UsageError

LINK_CONFIDENCE = {"strict": 0.95, "normal": 0.8, "adventurous": 0.4}
"""The confidence that a link needs at each strictness."""

WORDS_MODES = ("auto", "yes", "all", "no")

MIN_EFFORT, MAX_EFFORT = 0.1, 100.0
DEFAULT_MEASURE = "default"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to search. The defaults suit most libraries."""

    strictness: str = "normal"
    """``strict``, ``normal`` or ``adventurous``: how sure a link must be."""
    effort: float = 1.0
    """Scales the shortlists of a large library: more takes longer and misses less."""
    tags: bool = False
    """Whether the titles and other tags of files count as evidence. They never link alone."""
    measure: str = DEFAULT_MEASURE
    measure_options: Mapping[str, object] = field(default_factory=dict)
    threads: int | None = None
    """Cores to use, or None for all."""
    scheduler: str | None = None
    """Address of a Dask scheduler that does the work in place of this machine."""
    words: str = "yes"
    """``yes`` listens to the start of every track, and to more of doubtful ones. ``all`` hears each
    in full. Both download the model once. ``auto`` is ``yes`` if the model is on disk."""
    words_model: str = "openai/whisper-tiny"
    """A Whisper model: its name on the Hugging Face hub, or its folder."""

    def __post_init__(self) -> None:
        if self.words not in WORDS_MODES:
            raise UsageError(f"words must be one of {', '.join(WORDS_MODES)}, not {self.words!r}")
        if not isinstance(self.words_model, str) or not self.words_model:
            raise UsageError(f"words_model must be a name or a folder, not {self.words_model!r}")
        if self.strictness not in LINK_CONFIDENCE:
            raise UsageError(
                f"strictness must be one of {', '.join(LINK_CONFIDENCE)}, not {self.strictness!r}"
            )
        if not isinstance(self.effort, int | float) or not MIN_EFFORT <= self.effort <= MAX_EFFORT:
            raise UsageError(
                f"effort must be a number from {MIN_EFFORT} to {MAX_EFFORT:g}, not {self.effort!r}"
            )
        if self.threads is not None and (not isinstance(self.threads, int) or self.threads < 1):
            raise UsageError(f"threads must be a whole number from 1, not {self.threads!r}")

    @property
    def link_confidence(self) -> float:
        return LINK_CONFIDENCE[self.strictness]

    @property
    def workers(self) -> int:
        if self.threads:
            return self.threads
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
