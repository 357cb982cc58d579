"""A worker's side of its pipes, and the host's workbook as seen through them."""

import json
import os
import pickle
import sys
from collections.abc import Sequence
from typing import Any

from svpricer.errors import InputError
from svpricer_addin.cells import Rows
from svpricer_addin.macros.document import Area


class Channel:
    """It takes over the standard output, so that a stray print cannot reach the host."""

    def __init__(self) -> None:
        self._incoming, self._outgoing = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def send(self, **message: Any) -> None:
        try:
            self._outgoing.write(json.dumps(message).encode() + b"\n")
            self._outgoing.flush()
        except OSError:
            sys.exit(0)  # the host has closed

    def receive(self) -> Any:
        if not (line := self._incoming.readline()):
            sys.exit(0)
        return json.loads(line) if line.startswith(b"{") else pickle.loads(bytes.fromhex(line.decode()))

    def ask(self, method: str, *arguments: Any) -> Any:
        self.send(ask=method, arguments=arguments)
        answer = self.receive()
        if "error" in answer:
            raise (InputError if answer.get("kind") == "InputError" else OSError)(answer["error"])
        return answer["value"]


class RemoteDocument:
    def __init__(self, channel: Channel) -> None:
        self._channel, self._ask = channel, channel.ask

    def areas(self) -> dict[str, Area]:
        return {name: Area(*area) for name, area in self._ask("areas").items()}

    def used_size(self, sheet: str) -> tuple[int, int]:
        height, width = self._ask("used_size", sheet)
        return height, width

    def read(self, area: Area) -> Rows:
        return list(self._ask("read", area))

    def has_formulas(self, area: Area) -> bool:
        return bool(self._ask("has_formulas", area))

    def write(self, area: Area, rows: Rows) -> None:
        self._ask("write", area, rows)

    def define(self, name: str, area: Area) -> None:
        self._ask("define", name, area)

    def show_sheet(self, sheet: str) -> None:
        self._ask("show_sheet", sheet)

    def read_open_workbooks(self, names: Sequence[str]) -> list[tuple[str, dict[str, Rows]]]:
        return [(title, ranges) for title, ranges in self._ask("read_open_workbooks", names)]

    def show_progress(self, text: str) -> None:
        """It also tells the host that the macro has no more questions for now."""
        self._channel.send(progress=text)

    def save_copy(self, path: str) -> str:
        return str(self._ask("save_copy", path))
