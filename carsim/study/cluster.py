"""Run trials on a Dask cluster, behind the same kind of executor as on one machine."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from carsim.errors import InputError
from carsim.study.executors import Pool

CONNECT_SECONDS = 10


@contextmanager
def dask_pool(scheduler: Any, notify: Callable[[str], object]) -> Iterator[Pool]:
    """The workers of a scheduler, given by its address, by a `Client` or by its cluster."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install this package with its `cluster` extra"
        ) from None
    given = scheduler if isinstance(scheduler, Client) else None
    address = getattr(scheduler, "scheduler_address", scheduler)
    if given:
        if given.scheduler is None:
            raise InputError("the Dask client is closed")
        address = given.scheduler.address
    try:
        # Client is slow to give up on a malformed address. A cluster of threads has no port.
        if not str(address).startswith("inproc://"):
            get_address_host_port(address)
    except (ValueError, TypeError, NotImplementedError):
        raise InputError(f"the scheduler should be like tcp://HOST:8786, not {address!r}") from None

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
            client = given or stack.enter_context(
                Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            )
        except OSError as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        if not threads():
            notify(f"The scheduler at {address} has no worker yet; waiting for one.")
        yield Pool(
            client.get_executor(pure=False),
            window=lambda: 2 * max(threads(), 1),
            losses=(KilledWorker,),
        )
