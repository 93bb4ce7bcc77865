"""Measure accuracy and cost on a labelled collection."""

from __future__ import annotations

import argparse

from coverid_core.api import evaluate
from coverid_core.cli.console import show, warn_of_skipped
from coverid_core.cli.options import add_search_options, check_outputs, settings_from
from coverid_core.evaluation.results import DEFAULT_RANKS
from coverid_core.reports.evaluation import evaluation_json, evaluation_lines
from coverid_core.reports.output import write_output
from coverid_core.reports.plots import evaluation_picture, image_format
from coverid_core.terminal import progress_display


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labels", metavar="LABELS.csv", help="with the columns path and work")
    parser.add_argument(
        "--rank",
        type=int,
        action="append",
        metavar="R",
        help="give precision and recall of the first R answers; may be repeated"
        f" (default: {', '.join(map(str, DEFAULT_RANKS))})",
    )
    parser.add_argument(
        "--fuse",
        type=float,
        metavar="BETA",
        help="also fuse two measures; BETA, from 0 to 1, is the weight of the worse rank",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the results (.png, .svg or .pdf)")
    add_search_options(parser, several_measures=True)


def run(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    check_outputs(options, [options.plot], [options.labels])
    plot_format = image_format(options.plot) if options.plot else None
    with progress_display() as progress:
        evaluation = evaluate(
            options.labels,
            measures=options.measures or (),
            ranks=options.rank or DEFAULT_RANKS,
            fuse=options.fuse,
            settings=settings,
            cache=options.cache,
            frame_rate=options.frame_rate,
            progress=progress,
        )
    warn_of_skipped(evaluation.skipped)
    show([evaluation_json(evaluation)] if options.json else evaluation_lines(evaluation))
    if plot_format:
        write_output(options.plot, evaluation_picture(evaluation, plot_format))
