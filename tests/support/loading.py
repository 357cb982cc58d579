"""Opening a workbook in openpyxl, which parses the same bytes only once."""

import io
import pickle
from functools import lru_cache
from pathlib import Path

import openpyxl
from openpyxl.utils.bound_dictionary import BoundDictionary
from openpyxl.utils.indexed_list import IndexedList
from openpyxl.worksheet.table import TableList


def _restore_factory(bound, state):
    bound.default_factory, attributes = state
    vars(bound).update(attributes)


class _Pickler(pickle.Pickler):
    """openpyxl's own containers do not survive pickling as they are."""

    def reducer_override(self, thing):
        if isinstance(thing, IndexedList):
            return IndexedList, (list(thing),), vars(thing)
        if isinstance(thing, TableList):
            return TableList, (dict(dict.items(thing)),)
        if isinstance(thing, BoundDictionary):
            state = (thing.default_factory, vars(thing))
            return type(thing), (thing.reference,), state, None, iter(thing.items()), _restore_factory
        return NotImplemented


@lru_cache(maxsize=32)
def _pickled(data, data_only):
    _Pickler(file := io.BytesIO()).dump(openpyxl.load_workbook(io.BytesIO(data), data_only=data_only))
    return file.getvalue()


def load_workbook(source, *, data_only=False):
    """From a path or from bytes. Each caller gets a copy of its own."""
    return pickle.loads(
        _pickled(source if isinstance(source, bytes) else Path(source).read_bytes(), data_only)
    )
