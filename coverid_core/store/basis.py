"""What a library's stored work rests on, such as the version of each stage."""

from __future__ import annotations

import json
import os
from typing import Any

from coverid_core.store.database import Store


class Basis:
    """Named values that JSON can hold. One that was never stored is None."""

    def __init__(self, store: Store, library: str) -> None:
        self._store, self._library = store, os.fsencode(library)

    def __getitem__(self, name: str) -> Any:
        query = "SELECT value FROM basis WHERE library = ? AND name = ?"
        return json.loads(self._store.value(query, self._library, name) or "null")

    def __setitem__(self, name: str, value: object) -> None:
        row = self._library, name, json.dumps(value)
        self._store.write("INSERT OR REPLACE INTO basis VALUES (?, ?, ?)", [row])
