"""--scheduler: a Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from svpricer import __version__
from svpricer.errors import InputError

CONNECT_SECONDS, WORKER_SECONDS = 10, 60


def _version_here() -> str:
    return __version__


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """None, which means the local cores, without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; in svpricer\'s folder, run: pip install ".[cluster]"'
        ) from None
    if not address.strip():
        raise InputError("--scheduler is empty, but must be an address such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise InputError(f"No Dask scheduler answers at {address} ({fault}).") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            versions = set(client.run(_version_here).values())
        except TimeoutError:
            raise InputError(f"The cluster at {address} has had no worker for {WORKER_SECONDS} s.") from None
        except Exception as fault:
            versions = {f"{type(fault).__name__}: {fault}"}
        if others := versions - {__version__}:
            raise InputError(f"Every worker needs svpricer {__version__}, but one has: {others.pop()}.")
        yield client.get_executor(pure=False)
