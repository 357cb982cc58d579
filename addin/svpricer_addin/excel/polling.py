"""A macro as a job, in the steps that SvJobs.bas takes. None of them waits for the macro's work.

Each returns a state, a line feed, and the progress or the closing message.
"""

import sys
from typing import Any, NamedTuple, get_type_hints

from svpricer_addin.excel.com_document import document_of
from svpricer_addin.excel.document import ExcelDocument
from svpricer_addin.excel.safe_xlwings import load_xlwings
from svpricer_addin.macros.document import Area
from svpricer_addin.workers.jobs import CLOSED, Job, Jobs
from svpricer_addin.workers.process import WorkerError

xw = load_xlwings()
JOBS = Jobs(sys.executable)


class _Running(NamedTuple):
    job: Job
    book: Any
    document: ExcelDocument
    """It lasts for the job, since it remembers the workbook's names."""


_running: _Running | None = None


def _state() -> str:
    global _running
    if _running is None:
        return "none\n"
    job = _running.job
    if job.is_over:
        _running = None  # a reference to the workbook would keep Excel from closing
        return f"over\n{job.message}"
    return f"{'waiting' if job.needs_workbook else 'working'}\n{job.progress}"


def _is_open(book: Any) -> bool:
    try:
        return bool(book.name)
    except Exception:
        return False


def start(name: str, file: str, in_background: bool = False) -> str:
    """On the calling workbook, whichever is active later."""
    global _running
    book, xw._xlwindows.BOOK_CALLER = xw.Book.caller(), None
    try:
        _running = _Running(JOBS.start(name, file, in_background), book, document_of(book))
    except WorkerError as problem:
        return f"refused\n{problem}"
    return _state()


def start_in_background(name: str, file: str) -> str:
    return start(name, file, True)


def look(milliseconds: str, unused: str = "") -> str:
    if _running is not None:
        if not _is_open(_running.book):
            _running.job.cancel(CLOSED)
        _running.job.look(int(milliseconds) / 1000.0)
    return _state()


def serve(*unused: str) -> str:
    """VBA has set calculation to manual, or each range written would call back into this busy process."""
    if _running is not None:
        document = _running.document

        def answer(name: str, arguments: list[Any]) -> Any:
            method = getattr(document, name)
            typed = zip(get_type_hints(method).values(), arguments, strict=False)
            return method(*(Area(*value) if kind is Area else value for kind, value in typed))

        _running.job.serve(answer)
    return _state()


def cancel(*unused: str) -> str:
    JOBS.cancel()
    return _state()
