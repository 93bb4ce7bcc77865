"""``coverid evaluate``."""

from __future__ import annotations

from coverid_core import api
from coverid_core.cli.front_end import FolderFrontEnd
from coverid_core.commands.console import show, warn_of_files
from coverid_core.commands.front_end import Options
from coverid_core.evaluation.results import DEFAULT_RANKS
from coverid_core.reports.evaluation import evaluation_json, evaluation_lines
from coverid_core.reports.output import write_output
from coverid_core.reports.plots import evaluation_picture, image_format


def evaluate(front: FolderFrontEnd, options: Options, words: list[str]) -> None:
    front.check_outputs([options.plot], words)
    plot_format = image_format(options.plot) if options.plot else None
    evaluation = api.evaluate(
        words[0],
        measures=options.measure or (),
        ranks=options.rank or DEFAULT_RANKS,
        fuse=options.fuse,
        settings=front.settings,
        cache=options.cache,
        frame_rate=front.frame_rate,
        progress=front.progress,
    )
    warn_of_files("skipped", evaluation.skipped)
    show([evaluation_json(evaluation)] if options.json else evaluation_lines(evaluation))
    if plot_format:
        write_output(options.plot, evaluation_picture(evaluation, plot_format))
