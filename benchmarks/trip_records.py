"""Load a synthetic file of 10 million trips and replay one day of it. Target: under 4 GB.

python benchmarks/trip_records.py [--trips N] [--days N]
"""

import argparse
import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from carsim import load_trips, simulate, write_sample_trips

TARGET_GB = 4


def peak_memory_of(work):
    """Call `work`, and return its result with the largest resident size seen, in GB."""
    process, done, sizes = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return work(), max(sizes, default=0) / 1e9
    finally:
        done.set()
        watcher.join()


def cpu_seconds_of(work):
    start = time.process_time()
    return work(), time.process_time() - start


def load_and_replay(path):
    (records, loading), load_gb = peak_memory_of(lambda: cpu_seconds_of(lambda: load_trips(path)))
    print(f"load: {records.rows:,} rows, {loading:.1f} s of CPU, peak {load_gb:.2f} GB", flush=True)
    (result, replay), replay_gb = peak_memory_of(
        lambda: cpu_seconds_of(lambda: simulate(records, "hungarian", days=1))
    )
    print(
        f"one day: {result.days.requests.sum():,} requests, {records.fleet.size:,} vehicles, "
        f"{replay:.1f} s of CPU, peak {replay_gb:.2f} GB"
    )
    print(f"peak memory / target: {max(load_gb, replay_gb) / TARGET_GB:.2f}")
    return loading


def pandas_seconds(path):
    import pandas as pd

    return cpu_seconds_of(lambda: pd.read_csv(path, parse_dates=[0, 1]).shape)[1]


def in_own_process(function, *arguments, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=10_000_000)
    parser.add_argument("--days", type=int, default=30)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trips.csv"
        in_own_process(write_sample_trips, path, options.trips, days=options.days)
        print(f"file: {path.stat().st_size / 1e9:.2f} GB", flush=True)
        ratio = in_own_process(load_and_replay, path) / in_own_process(pandas_seconds, path)
        print(f"load time / pandas.read_csv alone: {ratio:.2f}")


if __name__ == "__main__":
    main()
