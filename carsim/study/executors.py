"""Run trials on this machine, behind a `concurrent.futures.Executor`."""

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
from types import ModuleType
from typing import Any, TypeVar

from carsim.study.progress import listener

T = TypeVar("T")

WINDOWS_MAX_WORKERS = 61


@dataclass(frozen=True)
class Pool:
    """An executor and what the runner must know about it.

    Attributes:
        executor: Runs the trials.
        window: How many trials to keep submitted: enough to keep every worker busy, and few enough
            that their inputs and results take little memory.
        losses: The errors that mean a worker was lost.
        news: Where other processes on this machine send the progress of their trials.
    """

    executor: Executor
    window: Callable[[], int]
    losses: tuple[type[BaseException], ...] = ()
    news: Connection | None = None


def local_pool(workers: int) -> AbstractContextManager[Pool]:
    """This many worker processes, or this process alone."""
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
        with _interrupts_held(), _main_hidden():  # A worker starts here, and inherits the hold.
            return super().submit(_work, fn, *args, **kwargs)


@contextmanager
def _process_pool(workers: int) -> Iterator[Pool]:
    context = multiprocessing.get_context("spawn")
    # The workers exit when this pipe closes, which also happens if this process is killed.
    lifeline, held_end = context.Pipe(duplex=False)
    news, reports = context.Pipe(duplex=False)
    executor = _Workers(workers, context, initializer=_start_worker, initargs=(lifeline, reports))
    try:
        for _ in range(workers):  # They load their libraries while this process compiles.
            executor.submit(_load_simulator)
        yield Pool(executor, lambda: 2 * workers, (BrokenExecutor,), news)
    finally:
        held_end.close()
        executor.shutdown(cancel_futures=True)
        for end in lifeline, news, reports:
            end.close()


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


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep a new worker from running the caller's script, whose classes reach it by value.

    The script then needs no `if __name__ == "__main__"`, and does not load its data again.
    """
    with _starting:
        main = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


_starting = threading.Lock()
_working = threading.Event()


def _work(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    _working.set()
    try:
        return function(*args, **kwargs)
    finally:
        _working.clear()


def _load_simulator() -> None:
    import_module("carsim.study.trial")


def _start_worker(lifeline: Connection, reports: Connection) -> None:
    def exit_with_parent() -> None:
        try:
            lifeline.poll(None)
        finally:
            # A worker that is not working may be sending a result, and the parent would wait for
            # ever for the rest of half a message.
            _working.wait(timeout=1)
            os._exit(1)

    listener.set(reports.send)  # A short message is written in one piece, so workers share a pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
