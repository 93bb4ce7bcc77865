"""``lookup``: what the library has of some files."""

from __future__ import annotations

import os

from coverid_core.cleanup.naming import offer_names, take_names
from coverid_core.commands.console import show, warn, warn_of_files
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.library import look_up_all
from coverid_core.reports import arrivals_output


def lookup(front: FrontEnd, options: Options, words: list[str]) -> None:
    paths = front.files(words)
    # A query may match any number of tracks, and its output must have one shape.
    one_file = paths == words and len(paths) == 1 and not os.path.isdir(paths[0])
    is_ready = front.make_ready()
    arrivals = offer_names(front.library, look_up_all(front.library, paths))
    warn_of_files("skipped", arrivals.skipped)
    if options.take_tags:
        arrivals = take_names(front.library, arrivals)
    show(arrivals_output(arrivals, front.program, as_json=options.json, one_file=one_file))
    if options.take_tags:
        warn_of_files("did not tag", arrivals.unnamed)
    if is_ready and one_file and not options.json:
        warn(arrivals.summary)
