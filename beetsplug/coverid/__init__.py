"""The beets plugin that finds covers and duplicates from the audio."""

from beetsplug.coverid.plugin import CoveridPlugin

__all__ = ["CoveridPlugin"]
