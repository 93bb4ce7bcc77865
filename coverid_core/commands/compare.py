"""``compare``, which changes nothing in the library."""

from __future__ import annotations

import os

from coverid_core.commands.console import show
from coverid_core.commands.front_end import FrontEnd, NamedTrack, Options
from coverid_core.library import compare_files, plot_files
from coverid_core.reports import comparison_json, comparison_lines, image_format, write_output


def compare(front: FrontEnd, options: Options, words: list[str]) -> None:
    a, b = front.pair(words)
    paths = a.path, b.path
    front.check_outputs([options.plot], paths)
    plot_format = image_format(options.plot) if options.plot else None
    catalogue = front.library.catalogue
    verdict = compare_files(catalogue, *paths, front.song_tags(paths))
    show([comparison_json(verdict)] if options.json else comparison_lines(verdict, a.name, b.name))
    if plot_format:
        labels = _label(a, b), _label(b, a)
        write_output(options.plot, plot_files(catalogue, paths, labels, verdict, plot_format))


def _label(track: NamedTrack, other: NamedTrack) -> str:
    """Of a path, no more than tells it from the other."""
    if not os.path.isfile(track.name):
        return track.name
    folder, name = os.path.split(track.path)
    is_enough = name != os.path.basename(other.path)
    return name if is_enough else os.path.join(os.path.basename(folder), name)
