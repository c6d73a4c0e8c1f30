"""Run trials on a Dask cluster, behind the same kind of executor as on one machine."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager

from carsim.errors import InputError
from carsim.study.executors import Pool

CONNECT_SECONDS = 10


@contextmanager
def dask_pool(address: str, notify: Callable[[str], object]) -> Iterator[Pool]:
    """The workers of the scheduler at this address."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its `cluster` extra"
        ) from None
    try:
        get_address_host_port(address)  # Client is slow to give up on a malformed address.
    except (ValueError, NotImplementedError):
        raise InputError(f"--scheduler should be like tcp://HOST:8786, not {address!r}") from None

    def threads() -> int:
        try:
            if client.status == "running":
                return sum(client.nthreads().values())
        except OSError as error:
            raise CancelledError from error
        raise CancelledError

    with ExitStack() as stack:
        # Dask logs pages of tracebacks for a lost connection, which we report in one line.
        log = logging.getLogger("distributed.client")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        stack.enter_context(client)
        if not threads():
            notify(f"The scheduler at {address} has no worker yet; waiting for one.")
        yield Pool(
            client.get_executor(pure=False),
            window=lambda: 2 * max(threads(), 1),
            losses=(KilledWorker,),
        )
