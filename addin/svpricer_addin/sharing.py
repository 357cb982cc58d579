"""Recalculate and Freeze, for a workbook that is open. Like macros, they reach it only as a Document."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from svpricer.errors import InputError
from svpricer.market.reading.decoding.source import file_bytes
from svpricer_addin.files import unused_path, write_whole
from svpricer_addin.formulas.freezing import freeze
from svpricer_addin.macros.document import Document
from svpricer_addin.macros.refreshing import refresh
from svpricer_addin.xlsx.workbook import Workbook

_OFFICE_ON_MAC = "Library/Group Containers/UBF8T346G9.Office"  # which its sandbox lets Excel write to


def frozen_path(source: Path) -> Path:
    return source.with_name(f"{source.stem}-values.xlsx")


def _beside(source: str) -> Path:
    """A workbook that was never saved, or that lives at a web address, has no folder that we could use."""
    path = frozen_path(Path(source))
    if not (path.is_absolute() and os.access(path.parent, os.W_OK)):
        documents = Path.home() / "Documents"
        path = (documents if documents.is_dir() else Path.home()) / path.name
    return unused_path(path)


def freeze_open(document: Document) -> str:
    """The values are the host's own, so this works whatever functions the workbook uses."""
    office = Path.home() / _OFFICE_ON_MAC
    try:
        document.show_progress("Freeze: copying")
        with tempfile.TemporaryDirectory(
            prefix="svpricer-", dir=office if office.is_dir() else None
        ) as folder:
            source = document.save_copy(str(copy := Path(folder, "copy.xlsx")))
            document.show_progress("Freeze: writing")
            book = Workbook(file_bytes(copy), Path(source).name)
        notes = freeze(book)
        write_whole(out := _beside(source), book.to_bytes())
    except (InputError, OSError) as problem:
        return f"No copy was made. {problem}"
    return " ".join([f"Wrote the values-only copy {out}.", *notes])


TASKS: dict[str, Callable[[Document], str]] = {"recalculate": refresh, "freeze": freeze_open}
"""Each follows a full calculation by the host, and returns a message for it to show, or ''."""
