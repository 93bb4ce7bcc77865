"""Find covers, live versions and duplicates of songs from their audio.

The names in `__all__` are the public API; the modules behind them may change. Each loads on first
use, because beets imports this package on every run.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coverid_core.api import compare, evaluate, find, list_measures
    from coverid_core.audio.formats import AudioInfo
    from coverid_core.errors import (
        CoveridError,
        LabelsError,
        StorageError,
        UnusableFileError,
        UsageError,
    )
    from coverid_core.evaluation.results import Evaluation, MeasureResult
    from coverid_core.reports.model import Comparison, CoverSet, File, Report
    from coverid_core.settings import Settings

__version__ = "2.0.0"

__all__ = [
    "AudioInfo",
    "Comparison",
    "CoverSet",
    "CoveridError",
    "Evaluation",
    "File",
    "LabelsError",
    "MeasureResult",
    "Report",
    "Settings",
    "StorageError",
    "UnusableFileError",
    "UsageError",
    "compare",
    "evaluate",
    "find",
    "list_measures",
]

_MODULES = ("errors", "settings", "audio.formats", "reports.model", "evaluation.results", "api")


def __getattr__(name: str) -> object:
    if name in __all__:
        for module in _MODULES:
            if value := getattr(import_module(f"{__name__}.{module}"), name, None):
                return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
