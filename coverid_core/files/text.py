"""Turns the bytes of a text file into text."""

from __future__ import annotations

from typing import NamedTuple

from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.files.access import system_path


class Text(NamedTuple):
    content: str
    encoding: str

    @property
    def doubt(self) -> str:
        """What to tell the user if the encoding is a guess, as that of any code page is."""
        if self.content.isascii() or self.encoding.lower().startswith("utf"):
            return ""
        return f"it was read as {self.encoding}, by a guess: if a name is wrong, save it as UTF-8"


def encoding_of(data: bytes) -> str:
    """Raises `UnusableFileError` if the bytes are not text."""
    import chardet

    found = chardet.detect(
        data,
        encoding_era=chardet.EncodingEra.MODERN_WEB,  # Unicode and the code pages of Windows
        prefer_superset=True,
        max_bytes=len(data) + 1,
    )
    if not found["encoding"]:
        raise UnusableFileError("it is not text")
    return found["encoding"]


def read_text(path: str, max_bytes: int) -> Text:
    """Of a file or a pipe. Raises `UnreadableFileError` or `UnusableFileError`."""
    try:
        with open(system_path(path), "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise UnreadableFileError(f"cannot be read: {error.strerror}") from error
    if len(data) > max_bytes:
        raise UnusableFileError(f"it is larger than the limit of {max_bytes // 10**6} MB")
    encoding = encoding_of(data)
    # Files joined end to end have marks in the middle, and DOS tools end a file with Ctrl-Z.
    return Text(data.decode(encoding, "replace").replace("\ufeff", "").rstrip("\0\x1a"), encoding)
