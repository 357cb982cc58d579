"""The worker that answers formulas, which is started on first use and again after a crash.

Nothing here calls Calc, so whoever waits for the lock waits only for the worker's reply.
"""

from __future__ import annotations

import json
import threading
import time
from pathlib import Path
from typing import Any

from svpricer_addin.workers.process import NoAnswerError, Worker, WorkerError

CONFIG = json.loads(Path(__file__).with_name("config.json").read_text("utf-8"))
_SECONDS_BEFORE_RETRY = 20.0


class Link:
    """Its worker runs no macros, so it is never too busy to answer."""

    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._lock, self._retry_at = threading.Lock(), 0.0

    def _stop(self) -> None:
        if self._worker is not None:
            self._worker.stop()

    def _running(self) -> Worker:
        if self._worker is None or not self._worker.is_alive:
            self._worker = Worker(CONFIG["python"], "svpricer_addin.calc.worker")
        return self._worker

    def stop(self) -> None:
        with self._lock:
            self._stop()
            self._retry_at = 0.0

    def _reply(self, request: dict[str, Any]) -> Any:
        """A request changes nothing in the document, so it is safe to try it twice."""
        if time.monotonic() >= self._retry_at:
            for _ in range(2):
                try:
                    (worker := self._running()).send(request, as_pickle=request["do"] == "call")
                    return worker.receive()
                except NoAnswerError:
                    self._stop()
            # Without a pause, every cell of a sheet would try to start a broken Python.
            self._retry_at = time.monotonic() + _SECONDS_BEFORE_RETRY
        raise NoAnswerError(CONFIG["python"])

    def request(self, do: str, *arguments: Any) -> Any:
        with self._lock:
            reply = self._reply({"do": do, "arguments": arguments})
        if "error" in reply:
            raise WorkerError(reply["error"])
        return reply["value"]


LINK = Link()
