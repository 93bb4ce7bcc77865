"""``coverid demo``."""

from __future__ import annotations

from coverid_core.api import path_text
from coverid_core.cli.front_end import FolderFrontEnd
from coverid_core.commands.console import tell
from coverid_core.commands.front_end import Options
from coverid_core.demo.library import write_demo_library
from coverid_core.terminal import shell_word


def demo(front: FolderFrontEnd, options: Options, words: list[str]) -> None:
    folder = path_text(words[0])
    write_demo_library(folder)
    tell(f"Wrote the songs. Now try: coverid find {shell_word(folder)} --html covers.html")
