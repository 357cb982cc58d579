"""A worker process, as its host sees it.

Each message in either direction is one line of JSON. The host may instead send a pickle in hexadecimal,
which takes a quarter of the time for a formula's numbers.
"""

from __future__ import annotations

import json
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_OFFICE_ONLY = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
_PICKLE_PROTOCOL = 4  # LibreOffice's Python may be newer than the worker's


class WorkerError(Exception):
    pass


class NoAnswerError(WorkerError):
    def __init__(self, python: str) -> None:
        super().__init__(f"{python} did not answer. Use Restart Python, or run 'svpricer doctor'.")


class Worker:
    """One process, for one caller at a time. Once it has ended, it takes a new Worker to start another."""

    def __init__(self, python: str, module: str, has_children: bool = False) -> None:
        self._python, self._leads_a_group = python, has_children and sys.platform != "win32"
        try:
            self._process: Any = subprocess.Popen(
                [python, "-P", "-m", module],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=Path(python).parent,
                env={name: value for name, value in os.environ.items() if name not in _OFFICE_ONLY},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                start_new_session=self._leads_a_group,
            )
        except OSError as fault:
            raise NoAnswerError(python) from fault

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """End the process and those that it started. On Windows it has tied them to its own life."""
        if sys.platform != "win32" and self._leads_a_group:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGTERM)
            self._leads_a_group = False
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError, ValueError):
                pipe.close()

    def send(self, message: dict[str, Any], as_pickle: bool = False) -> None:
        line = pickle.dumps(message, _PICKLE_PROTOCOL).hex() if as_pickle else json.dumps(message)
        try:
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()
        except (OSError, ValueError) as fault:
            raise NoAnswerError(self._python) from fault

    def receive(self) -> Any:
        """Waits for the next message."""
        try:
            return json.loads(self._process.stdout.readline())
        except (OSError, ValueError) as fault:
            raise NoAnswerError(self._python) from fault
