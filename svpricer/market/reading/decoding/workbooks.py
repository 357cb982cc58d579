"""The visible sheets of a workbook: .xlsx and .xlsm by openpyxl, .xls by xlrd, and the rest by calamine."""

import io
import os
import pickle
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

from svpricer.errors import InputError
from svpricer.market.reading.decoding.old_excel import xls_sheets
from svpricer.market.reading.decoding.sheet import (
    MOST_CELLS,
    MOST_UNPACKED_BYTES,
    Sheet,
    limited,
    too_many_rows,
)

_MOST_SECONDS = 120
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_PROBLEMS = {
    "password": "is protected by a password; save a copy without one",
    "damaged": "is not a readable .xlsx, .xls, .xlsb or .ods workbook; save it as .xlsx or CSV again",
    "sparse": "is damaged, or has a cell far outside its table; clear that cell, or save it as .xlsx or CSV",
    "slow": f"could not be read in {_MOST_SECONDS} seconds; save it as .xlsx or CSV",
    "archive": "is a zip archive and not a workbook; unpack it first",
}


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def is_workbook(data: bytes) -> bool:
    return is_zip(data) or data.startswith(b"\xd0\xcf\x11\xe0")


def _refusal(name: str, problem: str) -> InputError:
    return too_many_rows() if problem == "large" else InputError(f"{name} {_PROBLEMS[problem]}.")


def _parts(data: bytes, name: str) -> set[str]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except Exception as error:  # a damaged zip can fail in many ways
        raise _refusal(name, "damaged") from error
    # zipfile never yields more than the declared size, so this bounds a zip bomb too.
    if sum(member.file_size for member in members) > MOST_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks past the limit of {MOST_UNPACKED_BYTES // 10**6} MB.")
    return {member.filename.replace("\\", "/").lower() for member in members}


def _by_openpyxl(data: bytes) -> list[Sheet]:
    """It reads a stream, so a far cell costs nothing, and it keeps error cells apart from blanks."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # some programs declare a wrong size
        return [Sheet(sheet.title, limited(sheet.iter_rows(values_only=True))) for sheet in visible]


def _by_calamine(data: bytes, name: str) -> list[Sheet]:
    script = Path(__file__).with_name("calamine_process.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(script), str(MOST_CELLS)],
            input=data,
            capture_output=True,
            timeout=_MOST_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        raise _refusal(name, "slow") from None
    if b"python_calamine" in done.stderr and b"ImportError" in done.stderr.replace(
        b"ModuleNotFound", b"Import"
    ):
        raise InputError(f"Reading {name} needs the package python-calamine; install it, or save as .xlsx.")
    if done.returncode:
        raise _refusal(name, "sparse" if b"memory allocation" in done.stderr else "damaged")
    if isinstance(found := pickle.loads(done.stdout), str):
        raise _refusal(name, found)
    return [Sheet(title, limited(rows)) for title, rows in found]


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    read: Callable[[bytes], list[Sheet]] = xls_sheets
    if is_zip(data):
        parts = _parts(data, name)
        if parts.isdisjoint(("[content_types].xml", "content.xml", "xl/workbook.xml")):
            raise _refusal(name, "archive")
        if not parts.isdisjoint(("xl/workbook.bin", "content.xml")):
            return _by_calamine(data, name)
        read = _by_openpyxl
    elif _ENCRYPTED in data:
        raise _refusal(name, "password")
    try:
        sheets = read(data)
    except InputError:
        raise
    except Exception as error:
        if "encrypted" in str(error):
            raise _refusal(name, "password") from None
        sheets = []  # calamine reads some that the others cannot, such as those with faulty styles
    return sheets or _by_calamine(data, name)
