import contextlib
import io
from typing import NamedTuple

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
    monkeypatch.setattr("carsim.report.publish.draw_charts", lambda charts: {})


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
