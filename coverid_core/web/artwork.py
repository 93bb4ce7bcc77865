"""A small picture of a track's album."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from flask import Response

from coverid_core.tags.inventory import read_fields
from coverid_core.tags.tag import Picture, TagError

_SIDE = 160
_COVER = re.compile(r"(cover|folder|front|album)\.(jpe?g|png|webp)", re.IGNORECASE)


def thumbnail(path: str) -> Response:
    """Always drawn anew, so that no file's bytes reach the browser as they are."""
    from PIL import Image

    for source in _pictures(path):
        with (
            suppress(OSError, ValueError, Image.DecompressionBombError),
            Image.open(source) as image,
        ):
            image.thumbnail((_SIDE, _SIDE))
            image.convert("RGB").save(drawn := io.BytesIO(), "JPEG")
            return Response(drawn.getvalue(), mimetype="image/jpeg")
    return Response(status=204)


def _pictures(path: str) -> Iterator[io.BytesIO | Path]:
    with suppress(OSError, TagError):
        yield from (each for each in Path(path).parent.iterdir() if _COVER.fullmatch(each.name))
        embedded = read_fields(path).get("picture", ())
        yield from (io.BytesIO(each.data) for each in embedded if isinstance(each, Picture))
