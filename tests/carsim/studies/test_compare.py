"""Stored studies side by side."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from carsim import Scenario, load_trips, run_study, write_sample_trips

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.fixture
def compared(carsim, tmp_path):
    """Compare the given folders, and return the terminal's text and the last row of the table."""

    def compare(*folders):
        finished = carsim("compare", *folders, "--out", tmp_path / "versus")
        assert finished.status == 0, finished.err
        table = pd.read_csv(tmp_path / "versus" / "compare.csv")
        return " ".join(finished.out.split()), table.iloc[-1]

    return compare


def miles_by_trial(folder):
    days = pd.read_csv(folder / "days.csv").query("policy == 'scram'")
    return days.groupby("trial")["empty_miles"].mean()


@pytest.mark.parametrize(
    ("changes", "options", "reason"),
    [
        ({}, {}, None),
        ({}, {"seed": 1}, "the seeds differ"),
        ({}, {"days": 2}, "the numbers of days differ"),
        # The same riders ask at the same times, and go elsewhere.
        ({"demand": {"mile_shares": [1]}}, {}, "the demand differs"),
    ],
)
def test_trials_are_paired_only_on_the_same_requests(
    compared, study, town, tmp_path, changes, options, reason
):
    world, other = Scenario.load(town).replace(**changes).with_fleet(9), tmp_path / "other"
    run_study(world, "scram", trials=3, workers=1, out=other, **{"days": 3} | options)
    text, row = compared(study, other)
    assert "fleet 16 9" in text
    assert row["paired"] == (reason is None)
    assert (f"is not paired with {study.name}, because {reason}" in text) == bool(reason)
    ours, theirs = miles_by_trial(other), miles_by_trial(study)
    test = (
        stats.ttest_ind(ours, theirs, equal_var=False)
        if reason
        else stats.ttest_rel(ours, theirs[:3])
    )
    low, high = test.confidence_interval()
    assert row["empty_miles_difference"] == pytest.approx((low + high) / 2)
    assert row["empty_miles_difference_ci95"] == pytest.approx((high - low) / 2)


def test_replays_pair_whatever_their_seats_but_not_on_other_trips(compared, tmp_path):
    write_sample_trips(tmp_path / "trips.csv", 30)
    trips = pd.read_csv(tmp_path / "trips.csv")
    for name, rows, seats in ("alone", 30, 1), ("=shared", 30, 4), ("fewer", 29, 1):
        world = load_trips(trips[:rows], seats=seats, step_minutes=5)
        run_study(world, "greedy", trials=1, workers=1, out=tmp_path / name)
    text, row = compared(tmp_path / "alone", tmp_path / "=shared")
    assert (row["study"], row["paired"]) == ("'=shared", True)
    assert "checksum" not in text
    assert not compared(tmp_path / "alone", tmp_path / "fewer")[1]["paired"]


def test_folders_of_format_1_are_compared_unchanged_and_the_page_is_rebuilt(
    carsim, compared, tmp_path
):
    old = shutil.copytree(Path(__file__).parent / "format1", tmp_path / "old")
    before = {path: path.read_bytes() for path in old.rglob("*.*")}
    text, _ = compared(*sorted(old.iterdir()))
    assert "command misreport replay size" in text
    assert {path: path.read_bytes() for path in old.rglob("*.*")} == before
    page = tmp_path / "versus" / "report.html"
    content = page.read_bytes()
    page.unlink()
    assert carsim("report", page.parent).status == 0
    assert page.read_bytes() == content


def test_what_cannot_be_compared_is_named(carsim, study, sweep, tmp_path):
    out = ["--out", tmp_path]
    assert "from 2 to 50" in carsim("compare", study, *out).err
    assert "given twice" in carsim("compare", study, study, *out).err
    assert "settings" in carsim("compare", study, sweep, *out).err
    settings = sorted((sweep / "settings").iterdir())
    assert "a single study" in carsim("compare", *settings, "--out", study).err
    assert "`carsim sweep`" in carsim("compare", *settings, "--out", sweep).err
    (tmp_path / "report.html").write_text("mine")
    assert "will not replace" in carsim("compare", *settings, *out).err
