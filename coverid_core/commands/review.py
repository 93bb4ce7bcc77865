"""``review``: the app in which one listens to doubtful pairs, and decides."""

from __future__ import annotations

from coverid_core import web
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.errors import CoveridError


def review(front: FrontEnd, options: Options, words: list[str]) -> None:
    front.require_user_file()
    if not front.make_ready():
        raise CoveridError("there is nothing to review")
    web.review(front.library, port=options.port or 0, open_browser=not options.no_browser)
