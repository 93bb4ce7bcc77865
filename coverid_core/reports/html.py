"""The one web page, either saved with its data or served by the review app.

Tags and names reach the page only as JSON, which its script sets as text and never as markup.
The content security policy allows that one script, and no request to anywhere else.
"""

from __future__ import annotations

import base64
import hashlib
import json
from importlib.resources import files
from string import Template

from coverid_core.reports.model import Illustrations, Report
from coverid_core.reports.page_data import saved_data

# Joined into one script, in this order. The source of the data goes between the two.
_PARTS = ("elements", "search", "player", "plot", "comparison", "cards", "queue", "lists")
_SOURCES = {
    "saved": ("saved",),
    "served": ("tracks", "song", "cleanup", "timeline_tools", "status", "served"),
}
_PARTS_AFTER_SOURCE = ("actions", "keys", "main")


def page(report: Report, illustrations: Illustrations, import_command: str) -> bytes:
    """A file that needs no server. `import_command` takes its decisions, with FILE for a name."""
    return _render(
        "saved", "img-src data:; media-src file:", saved_data(report, illustrations, import_command)
    )


def served_page() -> bytes:
    """The same page with no data in it, which asks the review app for everything."""
    return _render("served", "img-src data: 'self'; media-src 'self'; connect-src 'self'", None)


def _render(source: str, requests: str, data: object) -> bytes:
    parts = *_PARTS, *_SOURCES[source], *_PARTS_AFTER_SOURCE
    script = "\n".join(_asset(f"{name}.js") for name in parts)
    return (
        Template(_asset("page.html"))
        .substitute(
            style=_asset("page.css"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            requests=requests,
            data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        )
        .encode()
    )


def _asset(name: str) -> str:
    return (files("coverid_core.reports") / "page" / name).read_text(encoding="utf-8")
