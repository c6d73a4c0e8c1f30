"""What the report and the terminal say, against figures that are worked out from the trips."""

import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from carsim import write_sample_town
from carsim.model.trips import REASONS
from carsim.report.blocks import share, signed_share
from carsim.report.served import MEANINGS
from carsim.report.units import UNITS
from carsim.study import archive

pytestmark = pytest.mark.usefixtures("no_figures")


def words_of(folder):
    """The text of the page, without its markup."""
    page = (folder / "report.html").read_text("utf-8").replace("<wbr>", "")
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def warnings_of(folder):
    return re.findall(r'class="caveat">(.*)</p>', (folder / "report.html").read_text("utf-8"))


@pytest.fixture
def says(carsim, tmp_path):
    """Run a small study into `tmp_path / "out"`. Returns what the terminal and the page say."""

    def run(*args, policies="greedy", trials=2):
        options = ["--policies", policies, "--trials", trials, "--workers", 1, "--overwrite"]
        finished = carsim(*args, *options, "--out", tmp_path / "out")
        assert finished.status == 0, finished.err
        return " ".join((finished.err + finished.out).split()), words_of(tmp_path / "out")

    return run


@pytest.fixture
def flows(tmp_path):
    """Write rides of one mile, from one spot, as a count for each time."""

    def write(counts):
        table = pd.DataFrame({"time": list(counts), "trips": list(counts.values())})
        table.assign(from_x=0, from_y=0, to_x=1, to_y=0).to_csv(tmp_path / "t.csv", index=False)
        return ["replay", tmp_path / "t.csv", "--unit", "mile"]

    return write


def test_hours_and_reasons_are_those_of_the_trips(says, town, tmp_path):
    args = ["run", town, "--fleet", 9, "--max-wait", 5, "--days", 2, "--keep-trips"]
    texts = says(*args)
    trips = pd.read_parquet(tmp_path / "out" / "trips.parquet")
    by_hour = trips.groupby((trips.minute // 60).astype(int))
    hours = pd.read_csv(tmp_path / "out" / "hours.csv", index_col="hour").query("requests > 0")
    np.testing.assert_allclose(hours.requests, by_hour.size() / 4)
    np.testing.assert_allclose(hours.served_share, by_hour.served.mean())
    np.testing.assert_allclose(hours.wait_mean, by_hour.wait.mean())

    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    shares, reasons = by_hour.served.mean(), trips.reason.value_counts() / 4
    assert summary["service"]["greedy"] == {
        "worst_hour": shares.idxmin(),
        "worst_hour_served_share": pytest.approx(shares.min()),
        "unserved_by_reason": pytest.approx(reasons.to_dict()),
    }
    percentiles = trips.groupby("trial").wait.quantile(0.95, "higher")
    assert summary["policies"]["greedy"]["wait_p95"]["mean"] == pytest.approx(
        percentiles.mean(), abs=0.02
    )
    for text in texts:
        assert f"requests a day ({trips.served.mean():.1%})" in text
        assert f"the one from {shares.idxmin():02}:00, when {shares.min():.1%} are served" in text
        assert f"by reason: {reasons.idxmax()} (" in text


def test_a_few_requests_do_not_make_the_worst_hour(says, flows):
    # Ten vehicles serve ten of the twelve, and are then too far away for the last one.
    args = flows({"08:00:01": 12, "09:00:01": 1})
    terminal, _ = says(*args, "--fleet", 10, "--max-wait", 1)
    assert "worst hour with 10 requests or more is the one from 08:00, when 83.3%" in terminal


def test_every_reason_is_explained():
    assert list(MEANINGS) == list(REASONS)


@pytest.mark.parametrize("lacking", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_trials_without_hours_resume_and_are_reported(carsim, study, study_args, tmp_path, lacking):
    folder = shutil.copytree(study, tmp_path / "copy", ignore=shutil.ignore_patterns("hours.*"))
    added = ("hours.", "extras.pickup_miles", "extras.ride_miles", "extras.vehicle_hours")
    paths = sorted(folder.glob("trials/*"))[:lacking]
    for path in paths:
        arrays = archive.read(path)
        path.write_bytes(archive.pack({k: v for k, v in arrays.items() if not k.startswith(added)}))
    stored = [path.read_bytes() for path in paths]
    finished = carsim(*study_args, "--workers", 1, "--out", folder)
    assert [path.read_bytes() for path in paths] == stored
    assert (folder / "days.csv").read_bytes() == (study / "days.csv").read_bytes()
    assert "requests a day" in finished.out
    assert "worst hour" not in finished.out + words_of(folder)
    assert "show the starts of steps" in words_of(folder)
    assert not (folder / "hours.csv").exists()


@pytest.mark.parametrize(("promise", "counted"), [(5, []), (12, ["5", "10"])])
def test_no_wait_is_counted_that_a_promise_rules_out(says, town, promise, counted):
    for text in says("run", town, "--fleet", 9, "--max-wait", promise, policies="greedy,scram"):
        assert sorted(set(re.findall(r"Waits ≥ (\d+)", text))) == sorted(counted)
        assert ("five minutes or more" in text) <= bool(counted)
    assert "95% picked up within" in text


def test_no_panel_is_empty(says, flows, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("carsim.report.publish.draw_charts", lambda c: drawn.extend(c) or {})
    says(*flows({"08:00:01": 3}), "--fleet", 2, "--speed", 60, policies="greedy,scram")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    panels = re.findall(r'<div class="bars">.*?</div>', page, flags=re.DOTALL)
    assert panels
    assert all('class="bar"' in panel for panel in panels)
    assert "95% picked up within" in [chart.title for chart in drawn]
    assert not any("Waits ≥" in chart.title for chart in drawn)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (0.22 / 79 - 1, "−99.7%"),
        (-0.999996, "−99.9996%"),
        (-1, "−100%"),
        (0.004, "+0.4%"),
        (0, "0%"),
        (-0.25, "−25%"),
        (12.5, "+1,250%"),
    ],
)
def test_a_change_reads_as_all_or_nothing_only_if_it_is(change, text):
    assert signed_share(change) == text


def test_a_share_reads_as_all_or_nothing_only_if_it_is():
    assert [share(each) for each in (0, 4e-5, 0.9996, 1)] == ["0%", "0.004%", "99.96%", "100%"]


def test_one_policy_is_not_spoken_of_as_several(says, town, study):
    several = r"Change the policy|[Pp]olicies share|The policies|(?:[Ee]ach|[Ee]very) policy"
    assert re.search(several, words_of(study))
    assert not re.search(several, " ".join(says("run", town, "--fleet", 9)))


def test_only_rows_that_could_not_be_used_get_a_warning(says, flows, tmp_path):
    args = flows({"08:00:01": 3, "09:00:01": 2})
    assert all("Used 5 of the file's 5 rows." in text for text in says(*args))
    assert not warnings_of(tmp_path / "out")
    assert "Used 3 of" in says(*args, "--end", "08:30")[0]
    assert not warnings_of(tmp_path / "out")
    says(*flows({"08:00:01": 30, "09:00:01": 2, "": 1}))
    assert "skipped 1 " in warnings_of(tmp_path / "out")[0]


@pytest.mark.slow
def test_a_target_for_every_rider_is_the_longest_wait(says, town):
    args = ["size", town, "--percentile", 100, "--served", "100%", "--wait", 20, "--days", 1]
    for text in says(*args, trials=1):
        assert "serve all requests and pick up all those within 20 min" in text
        assert "Longest wait" in text
        assert "Boarding takes no time" in text


def test_kilometres_are_used_in_all_that_people_read(carsim, says, flows, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("carsim.report.publish.draw_charts", lambda c: drawn.extend(c) or {})
    # One vehicle drives three rides of a mile, and twice back.
    args = [*flows({"08:00:01": 3}), "--fleet", 1, "--speed", 50, "--cell-miles", 0.25]
    terminal, page = says(*args, "--units", "km")
    for text in (terminal, page, " ".join(f"{chart.title} {chart!r}" for chart in drawn)):
        assert not re.search(r"\d miles|mph|[Ee]mpty miles|[Mm]iles a day", text)
    for text in (terminal, page):
        assert "3.22 empty km a day" in text
        assert "Vehicles drive at 80.5 km/h" in text
        assert "Cells are 0.402 km wide" in text
    assert pd.read_csv(tmp_path / "out" / "days.csv").empty_miles.tolist() == [2, 2]
    assert "2.00 empty miles" in carsim("report", tmp_path / "out", "--units", "miles").out
    assert not re.search(r"\bkm\b", words_of(tmp_path / "out"))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["replay", "size", "misreport"])
def test_folders_of_format_1_are_reported_in_kilometres(carsim, tmp_path, command):
    folder = shutil.copytree(Path(__file__).parent / "format1" / command, tmp_path / command)
    finished = carsim("report", folder, "--units", "km")
    for text in (finished.out, words_of(folder)):
        assert "Boarding takes no time" in text
        assert not re.search(r"(?<![\w-])miles(?!=)|mph", text)


@pytest.mark.parametrize(
    ("note", "restated"),
    [
        ("at 10 mph, from 8.5 to 1,000 mph.", "at 16.1 km/h, from 13.7 to 1,609 km/h."),
        ("It's 1 mile, the riders' 2 miles.", "It's 1.61 km, the riders' 3.22 km."),
        ("The column 'over 5 miles' of 5 miles.csv", "The column 'over 5 miles' of 5 miles.csv"),
        ("The speeds are taken as mph.", "The speeds are taken as mph."),
    ],
)
def test_notes_are_restated_but_not_the_names_in_them(note, restated):
    assert UNITS["km"].restated(note) == restated


def test_the_cost_of_a_day_and_of_a_ride_are_said(says, flows, tmp_path):
    (tmp_path / "costs.toml").write_text('currency = "<b>"\nper_vehicle_day = 100\nper_mile = 2')
    args = [*flows({"08:00:01": 3}), "--fleet", 1, "--speed", 50]
    for text in says(*args, "--costs", tmp_path / "costs.toml"):
        assert "A day costs 110 <b>, and a ride 36.67 <b>." in text


def test_what_was_assumed_is_said_also_where_there_is_none_of_it(says, town):
    for text in says("run", town, trials=1):
        assert "Boarding takes no time; --boarding-seconds sets it." in text
        assert "There is no traffic" in text
        assert "A tank of fuel lasts 400 miles" in text
        assert "There are no bookings" in text
    for text in says("run", town, "--boarding-seconds", 45, "--range-miles", "inf", trials=1):
        assert "Boarding takes 45 seconds" in text
        assert "Vehicles never need fuel." in text


@pytest.mark.slow
def test_the_traffic_on_streets_is_said(says, tmp_path):
    write_sample_town(tmp_path, 60)
    edges = pd.read_csv(tmp_path / "edges.csv")
    times = edges[["from", "to"]].assign(**{"00:00": edges.seconds, "08:00": 2 * edges.seconds})
    times.to_csv(tmp_path / "times.csv", index=False)
    for options, line in (
        ([], "There is no traffic: each street takes the same time all day"),
        (["--fit-times"], "Traffic is fitted to the recorded rides"),
        (["--travel-times", tmp_path / "times.csv"], "Traffic follows the streets' travel times"),
    ):
        texts = says("replay", tmp_path / "trips.csv", "--network", tmp_path, *options, trials=1)
        assert all(line in text for text in texts)
