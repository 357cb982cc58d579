"""Spreading compiled work over cores.

Kernels release the GIL and run on plain threads. numba's own thread pool is avoided, because its
default layer aborts the process when two callers enter at once.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from svpricer.errors import InputError, shown

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """SVPRICER_THREADS if it is set, and otherwise every core that this process may use."""
    setting = os.environ.get("SVPRICER_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"SVPRICER_THREADS is {shown(setting)}, but must be a whole number, at least 1.")
    return int(setting)


def threaded_results(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """In order, each as soon as it is ready. Work that has not begun is dropped if the caller stops."""
    workers = min(thread_count(), len(items)) if len(items) > 1 else 1
    if workers == 1:
        yield from map(function, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(function, items)
    finally:  # `map` cancels nothing if it is interrupted while it is still handing the work over
        pool.shutdown(cancel_futures=True)


def threaded_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return list(threaded_results(function, items))
