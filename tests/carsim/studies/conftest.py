import contextlib
import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from carsim.cli import main

TOWN = """
name = "<script>alert(1)</script> [bold]$x$"

[city]
width = 12
height = 12

[fleet]
size = 16

[demand]
rates = [[10, 2]]
hour_shares = [0, 0, 0, 0, 0, 0, 0, 1, 2, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
return_share = 0
"""

RATES = """
currency = "<i>$</i>"
per_vehicle_day = { 2 = 10, 4 = 30 }
per_vehicle_hour = 2
per_km = 0.5
"""


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def carsim():
    """Run the command in this process."""

    def run(*args):
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as stop,
        ):
            main([str(arg) for arg in args])
        return Finished(stop.value.code, out.getvalue(), err.getvalue())

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Skip Matplotlib, which takes most of the time of a small study."""
    for module in "publish", "overview":
        monkeypatch.setattr(f"carsim.report.{module}.draw_charts", lambda charts: {})


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "town.toml"
    path.write_text(TOWN)
    return path


@pytest.fixture(scope="session")
def study_args(town):
    return ["run", town, "--policies", "scram,decentralized", "--trials", 5, "--days", 3]


@pytest.fixture(scope="session")
def study(carsim, study_args, tmp_path_factory):
    """The folder of that study, run in one go in one process. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("study")
    finished = carsim(*study_args, "--workers", 1, "--out", folder)
    assert finished.status == 0, finished.err
    return folder


@pytest.fixture(scope="session")
def ring(tmp_path_factory):
    """A one-way ring of 12 streets of a minute each, a dead end, and trips between its nodes."""
    folder = tmp_path_factory.mktemp("streets") / "ring"
    folder.mkdir()
    turns = np.arange(13) * np.pi / 6
    ids = np.array([f"n{node}" for node in range(13)])
    x, y = 960 * np.cos(turns), 960 * np.sin(turns)
    x[12] += 500
    tables = {
        "nodes": {"id": ids, "x": 10_000 + x, "y": 10_000 + y},
        "edges": {"from": [*ids[:12], "n0"], "to": [*ids[1:12], "n0", "n12"]},
    }
    tables["edges"] |= {"metres": 500, "seconds": 60}
    rng = np.random.default_rng(0)
    ends = rng.choice(ids[:12], (2, 60))
    tables["trips"] = {"rq_time": rng.integers(3600, size=60), "start": ends[0], "end": ends[1]}
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture(scope="session")
def street_args():
    options = "--policies scram,greedy --fleet 3 --trials 2 --workers 1 --keep-trips"
    options += " --seats 3 --max-wait 6 --max-delay 8"
    return lambda ring: ["replay", ring / "trips.csv", "--network", ring, *options.split()]


@pytest.fixture(scope="session")
def street_study(carsim, street_args, ring, tmp_path_factory):
    """The folder of a study of shared rides on the ring. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("street_study")
    finished = carsim(*street_args(ring), "--out", folder)
    assert finished.status == 0, finished.err
    return folder


@pytest.fixture(scope="session")
def sweep_args(town):
    rates = town.with_name("rates.toml")
    rates.write_text(RATES)
    options = "--policies greedy --trials 2 --days 1 --workers 1 --units km"
    return ["sweep", town, "--costs", rates, *options.split()]


@pytest.fixture(scope="session")
def sweep(carsim, sweep_args, tmp_path_factory):
    """The folder of a sweep over two fleets and two vehicle sizes. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("sweep")
    finished = carsim(*sweep_args, "--fleet", "4:8:4", "--seats", "1,3", "--out", folder)
    assert finished.status == 0, finished.err
    return folder
