"""Find a Whisper checkpoint, on the hub or in a folder, and keep its encoder ready to run."""

from __future__ import annotations

import hashlib
import logging
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from coverid_core.errors import SpeechModelError, UsageError
from coverid_core.files.replacing import replacing

_log = logging.getLogger("coverid_core")

_CHECKPOINT = "model.safetensors"
_HUB_NAME = re.compile(r"(?!\.)[\w.-]+/(?!\.)[\w.-]+", re.ASCII)
_GRAPH_FORMAT = 2
"""Raised when `convert_encoder` changes."""


class _Pin(NamedTuple):
    revision: str
    sha256: str


_PINS = {
    "openai/whisper-tiny": _Pin(
        "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
        "7ebd0e69e78190ffe1438491fa05cc1f5c1aa3a4c4db3bc1723adbb551ea2395",
    ),
    "openai/whisper-base": _Pin(
        "e37978b90ca9030d5170a5c07aadb050351a65bb",
        "07cadb9f25677c8d50df603e66a98fbd842cce45047139baeb16e6219a1e807b",
    ),
    "openai/whisper-small": _Pin(
        "973afd24965f72e36ca33b3055d56a652f456b4d",
        "1d7734884874f1a1513ed9aa760a4f8e97aaa02fd6d93a3a85d27b2ae9ca596b",
    ),
}


class Model(NamedTuple):
    """A checkpoint whose encoder has been converted on this machine."""

    digest: str
    """The start of the checkpoint's SHA-256. A copy in a folder is the same model."""
    graph: Path

    @property
    def size(self) -> str | None:
        """``tiny``, ``base`` or ``small`` for one of the pinned checkpoints."""
        names = (name for name, pin in _PINS.items() if pin.sha256.startswith(self.digest))
        return next((name.removeprefix("openai/whisper-") for name in names), None)


def check_model_name(name: str) -> None:
    """Raise `UsageError` for what is neither a model's folder nor a possible name on the hub."""
    if os.path.isdir(name):
        if not os.path.isfile(os.path.join(name, _CHECKPOINT)):
            raise UsageError(f"the folder {name} has no {_CHECKPOINT}")
    elif not _HUB_NAME.fullmatch(name):
        raise UsageError(f"the words model {name!r} is neither a folder nor a name on the hub")


def is_on_disk(name: str) -> bool:
    """Whether coverid has fetched this model before, or it is a folder. Reads no file."""
    return os.path.isdir(name) or any(_models_folder().glob(f"{_key(name)}.*.onnx"))


def model_stamp(name: str) -> str:
    """Changes whenever another model would answer to this name. Reads no file."""
    with suppress(OSError):
        return _key(name)
    return ""


def prepare_model(name: str, *, download: bool) -> Model:
    """Fetch, check and convert the model, unless that was done. Raises `SpeechModelError`."""
    try:
        check_model_name(name)
        for graph in _models_folder().glob(f"{_key(name)}.*.*.onnx"):
            _, digest, graph_digest, _ = graph.name.split(".")
            if _sha256(graph).startswith(graph_digest):
                return Model(digest, graph)
        return _convert(name, download)
    except (OSError, UsageError) as error:
        raise SpeechModelError(str(error)) from error


def _convert(name: str, download: bool) -> Model:
    from coverid_core.words.conversion import convert_encoder

    is_local = os.path.isdir(name)
    checkpoint = Path(name, _CHECKPOINT) if is_local else _fetch(name, download).resolve()
    digest = _sha256(checkpoint)
    if name in _PINS and not is_local and digest != _PINS[name].sha256:
        raise SpeechModelError(f"{name} has the wrong digest: delete {checkpoint} and try again")
    data = convert_encoder(checkpoint)
    folder = _models_folder()
    folder.mkdir(parents=True, exist_ok=True)
    graph = folder / f"{_key(name)}.{digest[:16]}.{hashlib.sha256(data).hexdigest()[:16]}.onnx"
    with replacing(str(graph), split_links=True) as draft:
        draft.write(data)
    return Model(digest[:16], graph)


def _fetch(name: str, download: bool) -> Path:
    """The only place where coverid goes online."""
    import huggingface_hub as hub

    revision = _PINS[name].revision if name in _PINS else None
    if isinstance(cached := hub.try_to_load_from_cache(name, _CHECKPOINT, revision=revision), str):
        return Path(cached)
    if not download:
        raise SpeechModelError(f"{name} has not been downloaded")
    hub.constants.HF_HUB_DISABLE_TELEMETRY = True
    hub_log = logging.getLogger("huggingface_hub")
    level = hub_log.level
    hub_log.setLevel(logging.CRITICAL)  # it would report each retry, and advise a login
    try:
        # This fails at once with no network, where the download would retry for half a minute.
        url = hub.hf_hub_url(name, _CHECKPOINT, revision=revision)
        megabytes = (hub.get_hf_file_metadata(url, token=False).size or 0) / 1e6
        _log.warning(
            "downloading %s (%.0f MB) from the Hugging Face hub, once, to hear what is sung;"
            " with words set to no or auto, nothing is downloaded",
            *(name, megabytes),
        )
        return Path(hub.hf_hub_download(name, _CHECKPOINT, revision=revision, token=False))
    except Exception as error:  # the client also passes on the errors of its HTTP library
        if status := getattr(getattr(error, "response", None), "status_code", None):
            reason = f"the hub answered {status}"
        else:
            reason = getattr(error, "strerror", None) or "the hub cannot be reached"
        raise SpeechModelError(f"cannot download {name}: {reason}") from error
    finally:
        hub_log.setLevel(level)


def _key(name: str) -> str:
    """What a model's graph is filed under. For a folder it changes when the checkpoint does."""
    source: object = name
    if os.path.isdir(name):
        status = os.stat(os.path.join(name, _CHECKPOINT))
        source = os.path.realpath(name), status.st_size, status.st_mtime_ns
    return hashlib.sha256(ascii((_GRAPH_FORMAT, source)).encode()).hexdigest()[:16]


def _models_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("coverid", appauthor=False) / "models"


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
