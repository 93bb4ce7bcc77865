"""The review app: the report page, served on this machine, with decisions that take effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coverid_core.cleanup.host import CleanableLibrary


def review(library: CleanableLibrary, *, port: int = 0, open_browser: bool = True) -> None:
    """Print the app's address and serve it until interrupted. Port 0 takes a free one."""
    from coverid_core.web.server import serve

    serve(library, port, open_browser)
