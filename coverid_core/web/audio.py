"""Send a track to a browser, as it is or as WAV. Both answer requests for a range of bytes."""

from __future__ import annotations

import os
from collections.abc import Iterator

from flask import Response, request
from werkzeug.exceptions import RequestedRangeNotSatisfiable
from werkzeug.wsgi import wrap_file

from coverid_core.files.access import open_file
from coverid_core.reports.model import File
from coverid_core.reports.page_data import BROWSER_FORMATS


def as_it_is(file: File) -> Response:
    """For a format that browsers decode."""
    with open_file(file.path) as checked:
        status = os.fstat(checked.fileno())
        stream = open(os.dup(checked.fileno()), "rb")  # noqa: SIM115 - the response closes it
    response = Response(
        wrap_file(request.environ, stream),
        mimetype=BROWSER_FORMATS.get(file.info.format, "application/octet-stream"),
        direct_passthrough=True,
    )
    response.content_length = status.st_size
    # Writing tags moves the audio within the file, and the browser must notice that.
    response.set_etag(f"{status.st_mtime_ns}-{status.st_size}")
    try:
        response.make_conditional(request, accept_ranges=True, complete_length=status.st_size)
    except RequestedRangeNotSatisfiable:
        stream.close()
        raise
    return response


def as_wave(file: File, seconds: float) -> Response:
    """For any format. Only the range that is asked for is decoded."""
    from coverid_core.audio.wave_view import WaveView

    view = WaveView(file.path, seconds)
    wanted = request.range.range_for_length(view.size_bytes) if request.range else None
    if request.range and not wanted:
        raise RequestedRangeNotSatisfiable(view.size_bytes)
    start, stop = wanted or (0, view.size_bytes)
    blocks: Iterator[bytes] = view.read(start, stop)
    response = Response(blocks, 206 if wanted else 200, mimetype="audio/wav")
    response.content_length = stop - start
    response.headers["Accept-Ranges"] = "bytes"
    if wanted:
        response.headers["Content-Range"] = f"bytes {start}-{stop - 1}/{view.size_bytes}"
    return response
