"""Places to run trials, each a `concurrent.futures.Executor`: here, in workers, or on Dask."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from carsim.errors import InputError

T = TypeVar("T")

CONNECT_SECONDS = 10
WINDOWS_MAX_WORKERS = 61


@dataclass(frozen=True)
class Pool:
    """An executor and what the runner must know about it.

    Attributes:
        executor: Runs the trials.
        window: How many trials to keep submitted: enough to keep every worker busy, and few enough
            that their inputs and results take little memory.
        shares_cache: Whether the workers are other processes that load the kernels compiled here.
        losses: The errors that mean a worker was lost.
    """

    executor: Executor
    window: Callable[[], int]
    shares_cache: bool = False
    losses: tuple[type[BaseException], ...] = ()


def open_pool(
    workers: int, scheduler: str | None, notify: Callable[[str], object]
) -> AbstractContextManager[Pool]:
    """The pool on the Dask scheduler at this address, or else one of `workers` local workers."""
    if scheduler is not None:
        return _dask_pool(scheduler, notify)
    if workers == 1:
        return nullcontext(Pool(_InThisProcess(), window=lambda: 1))
    if sys.platform == "win32":
        workers = min(workers, WINDOWS_MAX_WORKERS)
    return _process_pool(workers)


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _InThisProcess(Executor):
    """Runs each call as it is submitted. Unlike a thread, that can be stopped by Ctrl-C."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class _Workers(ProcessPoolExecutor):
    """Processes that leave Ctrl-C to their parent."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        with _interrupts_held():  # A worker starts here, and inherits the hold.
            return super().submit(_work, fn, *args, **kwargs)


@contextmanager
def _process_pool(workers: int) -> Iterator[Pool]:
    context = multiprocessing.get_context("spawn")
    # The workers exit when this pipe closes, which also happens if this process is killed.
    lifeline, held_end = context.Pipe(duplex=False)
    executor = _Workers(workers, context, initializer=_start_worker, initargs=(lifeline,))
    try:
        for _ in range(workers):  # They load their libraries while this process compiles.
            executor.submit(_load_simulator)
        yield Pool(executor, lambda: 2 * workers, shares_cache=True, losses=(BrokenExecutor,))
    finally:
        held_end.close()
        executor.shutdown(cancel_futures=True)
        lifeline.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


_working = threading.Event()


def _work(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    _working.set()
    try:
        return function(*args, **kwargs)
    finally:
        _working.clear()


def _load_simulator() -> None:
    import_module("carsim.study.trial")


def _start_worker(lifeline: Connection) -> None:
    def exit_with_parent() -> None:
        try:
            lifeline.poll(None)
        finally:
            # A worker that is not working may be sending a result, and the parent would wait for
            # ever for the rest of half a message.
            _working.wait(timeout=1)
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


@contextmanager
def _dask_pool(address: str, notify: Callable[[str], object]) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its `cluster` extra"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error

    def threads() -> int:
        return sum(client.nthreads().values())

    with client:
        if not threads():
            notify(f"The scheduler at {address} has no worker yet; waiting for one.")
        yield Pool(
            client.get_executor(pure=False),
            window=lambda: 2 * max(threads(), 1),
            losses=(KilledWorker,),
        )
