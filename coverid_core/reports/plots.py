"""Pictures of one alignment and of an evaluation. matplotlib loads only when one is drawn."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from coverid_core.errors import UsageError
from coverid_core.evaluation.results import Evaluation
from coverid_core.reports import wording
from coverid_core.reports.model import Comparison
from coverid_core.terminal import printable
from coverid_core.types import Alignment

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

_FORMATS = ("png", "svg", "pdf")
_TICK_SECONDS = (5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_MAX_LABEL = 70


def image_format(path: str) -> str:
    """The format that the name of a picture asks for."""
    extension = os.path.splitext(path)[1][1:].lower()
    if extension not in _FORMATS:
        raise UsageError(f"the name of a plot must end in .png, .svg or .pdf: {path}")
    return extension


def alignment_picture(
    alignment: Alignment, comparison: Comparison, name_a: str, name_b: str, image_format: str
) -> bytes:
    """The recurrence plot of two tracks, with the path of their best alignment."""
    picture = io.BytesIO()
    with _drawing(picture, image_format, (7, 7.2)) as figure:
        axes = figure.subplots()
        axes.imshow(alignment.plot, origin="lower", aspect="auto", cmap="Blues", vmin=0, vmax=300)
        rows, columns = alignment.path.T
        axes.plot(columns, rows, color="#f2601a", linewidth=2.5, solid_capstyle="round")
        _mark_time(axes.yaxis, alignment.row_seconds, f"A: {name_a}")
        _mark_time(axes.xaxis, alignment.column_seconds, f"B: {name_b}")
        title = f"{comparison.verdict}, confidence {wording.percentage(comparison.confidence)}"
        if comparison.verdict != "unrelated":
            key, tempo = comparison.key_shift, comparison.tempo_ratio
            title += f"\nB: {wording.key_change(key)}, {wording.tempo_change(tempo)}"
        axes.set_title(title)
    return picture.getvalue()


def _mark_time(axis: Axis, seconds: NDArray[np.float32], name: str) -> None:
    """Silence is left out of the plot, so round times need not be evenly spaced."""
    start, end = int(seconds[0]), int(seconds[-1])
    step = next((step for step in _TICK_SECONDS if (end - start) / step <= 8), 7200)
    times = range(start + -start % step, end + 1, step)
    ticks = {int(seconds.searchsorted(time)): time for time in times}
    axis.set_ticks(list(ticks), [wording.clock(time) for time in ticks.values()])
    label = printable(name)
    axis.set_label_text(label if len(label) <= _MAX_LABEL else label[: _MAX_LABEL - 1] + "…")


def evaluation_picture(evaluation: Evaluation, image_format: str) -> bytes:
    """MAP with its interval, precision and recall by rank, and the measures' Friedman ranks."""
    results, friedman = evaluation.results, evaluation.friedman
    picture = io.BytesIO()
    with _drawing(picture, image_format, (11, 7 + 0.2 * len(results))) as figure:
        (accuracy, contrast), (precision, recall) = figure.subplots(2, 2)
        for row, result in enumerate(results):
            colour = f"C{row % 10}"
            accuracy.barh(row, result.map, height=0.6, color=colour)
            accuracy.hlines(row, *result.map_interval, color="black")
            ranks = [at.rank for at in result.at_rank]
            style = {"color": colour, "marker": "os^"[row // 10 % 3], "label": result.measure}
            precision.plot(ranks, [at.precision for at in result.at_rank], **style)
            recall.plot(ranks, [at.recall for at in result.at_rank], **style)
            if friedman:
                mean_rank, reach = friedman.mean_ranks[result.measure], friedman.critical_difference
                contrast.errorbar(mean_rank, row, xerr=reach / 2, fmt="o", color=colour, capsize=4)
        accuracy.axvline(results[0].null_map, color="grey", linestyle=":")
        accuracy.set(xlim=(0, 1), xlabel="MAP, with its 95% interval (dotted: shuffled)")
        contrast.set(xlabel="Mean rank (bars that do not overlap differ)", visible=bool(friedman))
        for axes in (accuracy, contrast):
            axes.set_yticks(range(len(results)), [result.measure for result in results])
            axes.set_ylim(len(results) - 0.4, -0.6)
        for axes, name in ((precision, "Precision"), (recall, "Recall")):
            axes.set(xlabel="Rank", ylabel=name, ylim=(0, 1.03), xticks=ranks)
        precision.legend(frameon=False, fontsize="small")
        figure.suptitle(f"{evaluation.tracks:,} tracks of {evaluation.works:,} works")
    return picture.getvalue()


@contextmanager
def _drawing(
    picture: io.BytesIO, image_format: str, inches: tuple[float, float]
) -> Iterator[Figure]:
    import matplotlib
    from matplotlib.figure import Figure

    # Names stay text, though they hold $ signs or letters that the font lacks.
    with (
        matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=inches, layout="constrained")
        yield figure
        figure.savefig(picture, format=image_format, dpi=130)
