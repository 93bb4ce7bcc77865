"""An evaluation as tables and as JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from coverid_core.evaluation.results import Evaluation, Friedman
from coverid_core.reports.json import skipped_files, to_json
from coverid_core.reports.wording import counted


def evaluation_json(evaluation: Evaluation) -> str:
    return to_json(asdict(evaluation) | {"skipped": skipped_files(evaluation.skipped)})


def evaluation_lines(evaluation: Evaluation) -> Iterator[str]:
    results = evaluation.results
    skipped = len(evaluation.skipped)
    yield (
        f"{counted(evaluation.tracks, 'track')} of {counted(evaluation.works, 'work')};"
        f" {evaluation.queries:,} have a version and are queries."
        + (f" Left out: {counted(skipped, 'skipped file')}." if skipped else "")
    )
    yield from _table(
        ["Ranking", "MAP", "95% interval", "null MAP", "p", "top 1", "first hit"],
        [
            [
                result.measure,
                _share(result.map),
                " to ".join(map(_share, result.map_interval)),
                _share(result.null_map),
                _share(result.null_p),
                _share(result.top1),
                f"{result.mean_first_rank:.1f}",
            ]
            for result in results
        ],
    )
    yield from _table(
        ["At a rank", "rank", "precision", "recall", "F"],
        [
            [result.measure, str(at.rank), *map(_share, (at.precision, at.recall, at.f_measure))]
            for result in results
            for at in result.at_rank
        ],
    )
    yield from _table(
        ["Pairs", "precision", "recall", "F", "aligned", "refined", "seconds"],
        [
            [
                result.measure,
                *map(_share, (result.pair_precision, result.pair_recall, result.pair_f_measure)),
                f"{result.pairs_aligned:,}",
                f"{result.pairs_refined:,}",
                f"{result.match_seconds:.1f}",
            ]
            for result in results
        ],
    )
    if evaluation.friedman:
        yield from _significance_lines(evaluation.friedman)


def _significance_lines(friedman: Friedman) -> Iterator[str]:
    ranks = friedman.mean_ranks
    yield ""
    yield f"Friedman test: chi-squared {friedman.statistic:.1f}, p = {friedman.p:.2g}"
    yield from _table(
        ["Tukey", "against", "difference in mean rank", "p"],
        [
            [pair.a, pair.b, f"{ranks[pair.a] - ranks[pair.b]:+.2f}", f"{pair.p:.2g}"]
            for pair in friedman.tukey
        ],
    )


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    first_width, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    yield ""
    for first, *others in (header, *rows):
        yield "  ".join([first.ljust(first_width), *map(str.rjust, others, widths)])
