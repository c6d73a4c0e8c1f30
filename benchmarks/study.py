"""Whole commands: what a cold cache costs `carsim reproduce`, and memory against the days.

Run with `python benchmarks/study.py`. It takes about two minutes on two cores.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    peak_megabytes: float


def measure(folder: str, *args: str) -> Cost:
    """The wall time of a command, and the most memory that any one of its processes held."""
    command = [sys.executable, "-m", "carsim", *args, "--out", f"{folder}/out", "--overwrite"]
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, *(each.memory_info().rss for each in [process, *process.children()]))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"carsim {' '.join(args)} failed")
    return Cost(time.perf_counter() - started, peak / 1e6)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = measure(folder, "reproduce"), measure(folder, "reproduce")
        run = ["run", "--policies", "scram", "--trials", "2", "--workers", "2", "--days"]
        short, long = measure(folder, *run, "20"), measure(folder, *run, "200")
    print(f"reproduce: {cold.seconds:.0f} s cold, {warm.seconds:.0f} s warm", end=" ")
    print(f"({cold.seconds / warm.seconds:.2f}×); largest process {cold.peak_megabytes:.0f} MB")
    print(f"largest process: {short.peak_megabytes:.0f} MB for 20 days,", end=" ")
    ratio = long.peak_megabytes / short.peak_megabytes
    print(f"{long.peak_megabytes:.0f} MB for 200 ({ratio:.2f}×)")


if __name__ == "__main__":
    main()
