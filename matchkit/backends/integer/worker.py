"""Run SciPy's `linprog` and `milp` in a process of their own, which can be ended at any time.

HiGHS may overrun its time limit by minutes, and does not heed Ctrl-C. This file is also the script
of that process. It does not use `multiprocessing`, which would import the user's program again.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import warnings
from contextlib import suppress
from typing import IO, Any

_GRACE_SECONDS = 0.2
_SHARE_FOR_HIGHS = 0.9  # It then has time to hand over its best answer before it is ended.


def call(name: str, arguments: dict[str, Any], stop: float) -> dict[str, Any]:
    """The result of a solver that is asked to end before the `time.time` of `stop`."""
    from scipy import optimize

    seconds = _SHARE_FOR_HIGHS * max(stop - time.time(), 0)
    options = {**arguments["options"], "time_limit": seconds}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on.
        return dict(getattr(optimize, name)(**{**arguments, "options": options}))


class Worker:
    """The process, as its parent sees it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def call(
        self, name: str, arguments: dict[str, Any], stop: float, patience: float
    ) -> dict[str, Any] | None:
        """As the function `call`, or None if no result has come `patience` seconds after `stop`.

        Raises:
            ChildProcessError: The process failed or was ended from outside.
        """
        results: list[dict[str, Any]] = []

        def exchange() -> None:
            assert self._process.stdin and self._process.stdout
            with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                _send((name, arguments, stop), self._process.stdin)
                results.append(pickle.load(self._process.stdout))

        thread = threading.Thread(target=exchange, daemon=True)
        thread.start()
        while thread.is_alive():
            if time.time() > stop + patience + _GRACE_SECONDS:
                return None
            thread.join(0.05)  # A wait with no end would not see Ctrl-C on Windows.
        if not results:
            raise ChildProcessError("the process that runs HiGHS has ended; is memory short?")
        return results[0]

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # This closes the pipes and waits.
            pass


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS sometimes prints.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:  # The parent is gone, so a search that still runs is of no use.
            os._exit(0)

    import scipy.optimize  # noqa: F401 (two threads must not import it at once)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        _send(call(*requests.get()), answers)


if __name__ == "__main__":
    _serve()
