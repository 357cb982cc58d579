"""The file in which a batch keeps each finished fit: a header, then one line of JSON for each."""

import json
import os
from pathlib import Path
from typing import Any

from svpricer.errors import InputError

_FORMAT = 1
_MARK = "svpricer_batch"


class Journal:
    """Without a path it keeps nothing."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = None if path is None else Path(path)
        self.records: dict[str, dict[str, Any]] = {}
        try:
            lines = self._path.read_bytes().splitlines() if self._path and self._path.exists() else []
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        if self._path and not os.access(self._path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: its folder is missing or read-only.")
        if not lines:
            return
        header, *entries = map(_entry, lines)
        if header.get(_MARK) != _FORMAT:
            what = "needs a newer svpricer" if _MARK in header else "is not the journal of a batch"
            raise InputError(f"{path} {what}; move it, or choose another name.")
        self.records = {entry["key"]: entry["fit"] for entry in entries if entry.keys() >= {"key", "fit"}}

    def add(self, key: str, record: dict[str, Any]) -> None:
        self.records[key] = record
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                # Starting on a new line leaves an entry that a crash cut short to itself.
                header = "" if file.tell() else json.dumps({_MARK: _FORMAT})
                file.write(f"{header}\n{json.dumps({'key': key, 'fit': record})}".encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}.") from None


def _entry(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}
