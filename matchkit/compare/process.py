"""Start a solver's process, send it commands, and watch its time and memory from outside."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any, NamedTuple, cast

import psutil

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
_SAMPLE_SECONDS = 0.002
_COMPILE_SECONDS = 180


class SolverError(Exception):
    """A command gave no result. `status` says why, in the words of `Measurement.status`."""

    def __init__(self, status: str, note: str) -> None:
        super().__init__(note)
        self.status = status


class Reply(NamedTuple):
    value: Any
    bytes_before: int
    bytes_peak: int
    compiled: bool


class SolverProcess:
    """A fresh interpreter that runs `matchkit.compare.worker` on one thread."""

    def __init__(self, solver: str) -> None:
        environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
        environment["PYTHONPATH"] = os.pathsep.join(sys.path)
        # Not multiprocessing, which would run the caller's script again in the new process.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "matchkit.compare.worker", solver],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        self._commands = cast("IO[bytes]", self._child.stdin)
        self._replies: queue.Queue[tuple[str, Any]] = queue.Queue()
        self._usage = psutil.Process(self._child.pid)
        self._max_bytes = 0.8 * psutil.virtual_memory().available
        threading.Thread(target=self._read_replies, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def call(self, command: str, *arguments: Any, seconds: float) -> Reply:
        """Run a method of `Trial`. The process is ended if that takes too long or too much."""
        before = peak = self._resident_bytes()
        with suppress(OSError):  # The reader reports a process that has died.
            pickle.dump((command, arguments), self._commands)
            self._commands.flush()
        deadline, compiled = time.monotonic() + seconds, False
        while time.monotonic() < deadline and peak < self._max_bytes:
            try:
                status, value = self._replies.get(timeout=_SAMPLE_SECONDS)
            except queue.Empty:
                continue
            finally:
                peak = max(peak, self._resident_bytes())
            if status == "ok":
                return Reply(value, before, peak, compiled)
            if status != "compiling":
                raise SolverError(status, value)
            deadline, compiled = deadline + _COMPILE_SECONDS, True
        self.close()
        if peak >= self._max_bytes:
            raise SolverError("error", "was about to run out of memory")
        raise SolverError("timeout", f"no answer in {seconds:g} s")

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        with suppress(OSError):
            self._commands.close()

    def _resident_bytes(self) -> int:
        try:
            return int(self._usage.memory_info().rss)
        except psutil.Error:
            return 0

    def _read_replies(self) -> None:
        stream = cast("IO[bytes]", self._child.stdout)
        with stream, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(("error", f"the process ended with status {self._child.wait()}"))
