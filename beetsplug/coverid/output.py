"""What the plugin prints while another beets command runs."""

from __future__ import annotations

from beets import ui

from coverid_core.commands.console import warn as warn
from coverid_core.commands.console import warn_of_files as warn_of_files
from coverid_core.terminal import printable


def say(line: str) -> None:
    ui.print_(printable(line))
