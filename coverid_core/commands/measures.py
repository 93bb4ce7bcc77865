"""``measures``: the values of ``--measure``."""

from __future__ import annotations

from coverid_core.api import list_measures
from coverid_core.commands.console import show
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.published.registry import MEASURES, check_measure
from coverid_core.reports import to_json


def measures(front: FrontEnd, options: Options, words: list[str]) -> None:
    summaries = list_measures()
    if words:
        check_measure(words[0], {})
        summaries = {words[0]: summaries[words[0]]}
    if options.json:
        show([to_json([{"name": name, "summary": text} for name, text in summaries.items()])])
        return
    width = max(map(len, summaries))
    show(f"{name:{width}}  {summary}" for name, summary in summaries.items())
    if words and words[0] in MEASURES:
        parameters = MEASURES[words[0]].parameters.items()
        show(f"  {f'{key}={each.default}'.lower():26}  {each.allowed}" for key, each in parameters)
