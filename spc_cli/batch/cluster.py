"""An existing Dask cluster as an executor."""

import logging
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import import_module, metadata
from typing import Any

from spc_cli import __version__
from spc_cli.core.errors import InpaintError
from spc_cli.core.extras import needs_extra

_CONNECT_SECONDS = 5
_LEAST_THREADS = 2  # to plan for, since workers may still be starting


class Cluster(Executor):
    """The scheduler keeps each task's arguments, so it can give a dead worker's to another."""

    def __init__(self, client: Any) -> None:
        self.submit = client.get_executor(pure=False).submit  # type: ignore[method-assign]
        self.threads: int = max(sum(client.nthreads().values()), _LEAST_THREADS)


@contextmanager
def dask_cluster(address: str, note: Callable[[str], None]) -> Iterator[Cluster]:
    """Leaving the block cancels what has not started. The cluster itself keeps running."""
    try:
        distributed = import_module("distributed")
    except ImportError as error:
        raise InpaintError(f"--scheduler needs {needs_extra('dask', error)}") from error

    # Dask logs tracebacks for faults that each job's record already states in one line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).handlers = [logging.NullHandler()]
    warnings.filterwarnings("ignore", "Sending large graph")  # a tile carries its values
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise InpaintError(
            f"{address}: cannot reach a Dask scheduler there ({str(error).splitlines()[0]}); "
            "check that it is running, and give its address as tcp://HOST:PORT"
        ) from error
    try:
        # Only the standard library is named here, so a worker without this package can answer.
        versions = client.run(metadata.version, "spc-inpaint", on_error="return")
        for worker, version in versions.items():
            if version != __version__:
                found = f"spc-inpaint {version}" if isinstance(version, str) else "no spc-inpaint"
                raise InpaintError(
                    f"{worker}: this worker has {found}; install {__version__} there"
                )
        if not versions:
            note(f"{address} has no worker yet; waiting for one")
        yield Cluster(client)
    finally:
        client.close(timeout=_CONNECT_SECONDS)
