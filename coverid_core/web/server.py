"""Run the review app on loopback until it is stopped."""

from __future__ import annotations

import logging
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from waitress import create_server

from coverid_core.errors import CoveridError, UsageError
from coverid_core.web.app import MAX_REQUEST_BYTES, create_app
from coverid_core.web.library_thread import LibraryThread
from coverid_core.web.sitting import Review

if TYPE_CHECKING:
    from coverid_core.cleanup.host import CleanableLibrary

_LOOPBACK = "127.0.0.1"
# A paused player holds a thread for as long as its transcoded stream is open.
_THREADS = 12
_MAX_HEADER_BYTES = 1 << 15
_BYTES_DECODED_AHEAD = 1 << 20


def serve(library: CleanableLibrary, port: int, open_browser: bool) -> None:
    """Call this on the thread that opened `library`: all work on it is done here."""
    listener = _listen(port)
    token = secrets.token_urlsafe(24)
    jobs = LibraryThread()
    logging.getLogger("waitress").setLevel(logging.ERROR)  # it warns of every request that waits
    server = create_server(
        create_app(Review(library), jobs, token),
        sockets=[listener],
        threads=_THREADS,
        max_request_body_size=MAX_REQUEST_BYTES,
        max_request_header_size=_MAX_HEADER_BYTES,
        outbuf_high_watermark=_BYTES_DECODED_AHEAD,
        ident="coverid",
    )
    threading.Thread(target=server.run, daemon=True).start()
    _stop_on_signals(jobs)
    port = listener.getsockname()[1]
    address = f"http://{_LOOPBACK}:{port}/{token}/"
    print(address, flush=True)
    print(
        f"Open that address; from another machine, first run `ssh -L {port}:{_LOOPBACK}:{port}"
        " HOST`. Ctrl-C stops the app.",
        file=sys.stderr,
    )
    # Any user can read the browser's command line, so that names a private file, not the token.
    with TemporaryDirectory(prefix="coverid-") as private:
        if open_browser and _has_screen():
            door = Path(private, "review.html")
            door.write_text(f'<meta http-equiv="refresh" content="0; url={address}">')
            threading.Thread(target=webbrowser.open, args=[door.as_uri()], daemon=True).start()
        jobs.run()


def _listen(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise UsageError(f"a port is a number from 0 to 65535, not {port}")
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise CoveridError(f"cannot use port {port}: {reason}; port 0 takes a free one") from error


def _stop_on_signals(jobs: LibraryThread) -> None:
    """The first signal lets the decision in hand finish. A second one does not wait."""

    def stop(number: int, _: object) -> None:
        signal.signal(number, earlier[number])
        jobs.stop()

    earlier = {int(n): signal.signal(n, stop) for n in (signal.SIGINT, signal.SIGTERM)}


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser on top of this terminal."""
    return sys.platform in ("darwin", "win32") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
