import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from carsim import Scenario, simulate, write_sample_trips

COLUMNS = (
    "policy,trial,day,requests,served,unserved,empty_miles,occupied_miles,"
    "wait_mean,wait_variance,wait_5,wait_10,wait_15"
)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture
def quick(carsim, tmp_path, no_figures):
    """Run a command in one process, and give its output with its summary."""

    def run(*args):
        finished = carsim(*args, "--workers", 1, "--out", tmp_path / "out", "--overwrite")
        assert finished.status == 0, finished.err
        return finished, summary_of(tmp_path / "out")

    return run


@pytest.fixture
def trip_file(tmp_path):
    write_sample_trips(tmp_path / "trips.csv", 300, days=2)
    return tmp_path / "trips.csv"


def test_days_csv_holds_what_simulate_gives_in_order(study, town):
    assert (study / "days.csv").read_bytes().startswith(COLUMNS.encode() + b"\n")
    expected = pd.concat(
        [
            simulate(Scenario.load(town), policy, days=3, trial=trial).days
            for policy in ("decentralized", "scram")
            for trial in range(5)
        ],
        ignore_index=True,
    )
    pd.testing.assert_frame_equal(pd.read_csv(study / "days.csv"), expected)


def test_summary_has_students_intervals_over_trials_and_paired_differences(study):
    summary = summary_of(study)
    trials = pd.read_csv(study / "days.csv").groupby(["policy", "trial"]).mean()
    assert (summary["format"], summary["seed"], summary["baseline"]) == (1, 0, "scram")
    for column in set(COLUMNS.split(",")[3:]) - {"wait_mean", "wait_variance"}:
        values = trials.loc["scram", column]
        ci95 = stats.sem(values) * stats.t.ppf(0.975, 4)
        expected = {"mean": values.mean(), "ci95": ci95}
        assert summary["policies"]["scram"][column] == pytest.approx(expected)
    miles = trials["empty_miles"]
    low, high = stats.ttest_rel(miles["decentralized"], miles["scram"]).confidence_interval()
    paired = summary["differences"]["decentralized"]["empty_miles"]
    assert paired == pytest.approx({"mean": (low + high) / 2, "ci95": (high - low) / 2})


def test_figures_come_as_png_and_svg(study):
    for figure in ("figure2", "figure3", "figure4"):
        assert (study / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert ">decentralized<" in (study / f"{figure}.svg").read_text("utf-8")


def test_one_trial_has_no_interval_and_a_name_stays_text(quick, town):
    finished, summary = quick("run", town, "--policies", "greedy", "--trials", 1, "--fleet", 7)
    assert summary["policies"]["greedy"]["empty_miles"]["ci95"] is None
    assert summary["fleet"] == 7
    assert "[bold]$x$" in finished.out


def test_a_study_without_a_single_request_has_a_report(quick, tmp_path):
    (tmp_path / "empty.toml").write_text("[demand]\nrates = [[10, 1e-9]]")
    _, summary = quick("run", tmp_path / "empty.toml", "--trials", 2, "--fleet", 3)
    assert summary["policies"]["scram"]["wait_mean"] == {"mean": None, "ci95": None}
    assert not re.search(r"\bnan%?[ <]", (tmp_path / "out" / "report.html").read_text("utf-8"))


def test_reproduce_judges_the_claims_by_the_run(quick):
    def verdicts(*args):
        finished, summary = quick("reproduce", "--trials", 1, "--days", 1, *args)
        assert " 14,344 " in finished.out
        return [claim["holds"] for claim in summary["claims"]]

    assert verdicts()[:8] == [True] * 8  # One day has too few 15-minute waits for the last.
    starved = verdicts("--fleet", 50)
    assert (starved[0], starved[4]) == (False, False)
    assert verdicts("--policies", "hungarian") == [None] * 9


def test_size_finds_a_fleet_that_meets_the_target_where_one_fewer_fails(quick, town, tmp_path):
    target = ["--served", "98%", "--wait", 4, "--percentile", 90]
    _, summary = quick("size", town, "--policies", "hungarian,greedy", "--trials", 1, *target)

    def meets(policy, fleet):
        trips = simulate(Scenario.load(town).with_fleet(fleet), policy, days=2).trips
        wait = np.percentile(trips["wait"].dropna(), 90, method="inverted_cdf")
        return trips["served"].mean() >= 0.98 and wait <= 4

    curve = pd.read_csv(tmp_path / "out" / "size.csv")
    for policy, fleet in summary["fleets"].items():
        assert meets(policy, fleet)
        assert not meets(policy, fleet - 1)
        assert curve.query("policy == @policy and meets_target")["fleet"].min() == fleet


def test_size_says_when_no_fleet_is_enough(quick, town):
    finished, summary = quick("size", town, "--policies", "greedy", "--max-fleet", 2)
    assert summary["fleets"] == {"greedy": None}
    assert "No fleet of up to 2 vehicles" in finished.out


def test_size_takes_trip_records(quick, trip_file):
    _, summary = quick(
        "size", "--trips", trip_file, "--policies", "greedy", "--trials", 1, "--days", 1
    )
    assert summary["fleets"]["greedy"] > 1
    assert summary["input"]["rows"] == 300


def test_misreport_tells_figure_5_and_what_the_fees_leave(quick, town, tmp_path):
    policies = ["--policies", "decentralized,hungarian"]
    _, summary = quick("misreport", town, *policies, "--trials", 2, "--situations", 20)
    story = summary["figure5"]
    assert (story["truthful_wait"], story["wait"], story["total"], story["vcg_fee"]) == (
        7,
        4,
        14,
        5,
    )
    lies = pd.read_csv(tmp_path / "out" / "misreport.csv").query("policy == 'hungarian'")
    pays = {name: row["mean"] for name, row in summary["misreport"]["hungarian"].items()}
    assert len(lies) == 40
    assert pays["pays"] == (lies["gain"] > 0).mean() > 0
    assert pays["pays_after_vcg"] == pays["pays_after_deterrent"] == 0
    assert summary["misreport"]["decentralized"]["pays"]["mean"] == 0


@pytest.mark.parametrize("window", [[], ["--days", 1], ["--start", "2024-06-04"]])
def test_replay_accounts_for_every_row(quick, trip_file, tmp_path, window):
    _, summary = quick("replay", trip_file, "--policies", "scram", "--trials", 1, *window)
    rows = summary["input"]
    assert rows["used"] + sum(rows["skipped"].values()) == rows["rows"] == 300
    assert (rows["used"] <= 150) == bool(window)
    assert pd.read_csv(tmp_path / "out" / "days.csv")["requests"].sum() == rows["used"]


def test_planar_trips_are_read_and_the_cancelled_are_counted_or_left_out(quick, tmp_path):
    rows = ["08:00,0,0,3,4,completed", "08:10,3,4,1,1,cancelled", "08:20,1,1,0,2,completed"]
    file = tmp_path / "planar.csv"
    file.write_text("\n".join(["time,start_x,start_y,end_x,end_y,status", *rows]))
    args = "replay", file, "--unit", "km", "--policies", "greedy", "--trials", 1
    finished, summary = quick(*args)
    assert (summary["input"]["used"], summary["input"]["flagged"]) == (3, {"cancelled": 1})
    assert "--leave-out" in finished.out
    assert quick(*args, "--leave-out", "cancelled")[1]["input"]["used"] == 2


def test_trips_given_as_a_scenario_point_to_replay(carsim, trip_file):
    finished = carsim("run", trip_file)
    assert (finished.status, "carsim replay" in finished.err) == (2, True)


def test_an_assumed_date_order_reaches_the_terminal_and_the_page(quick, tmp_path):
    path = tmp_path / "us.csv"
    path.write_text("start_time,o_lat,o_lon,d_lat,d_lon\n03/04/2024 8:00 PM,41.8,-87.6,41.9,-87.6")
    finished, _ = quick("replay", path, "--policies", "greedy", "--trials", 1)
    assert "read month first" in finished.err
    assert "read month first" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_policy_runs_once_however_it_is_spelled(quick, town):
    names = "greedy,greedy+lookahead,greedy,greedy+lookahead+lookahead"
    _, summary = quick("run", town, "--policies", names, "--trials", 1)
    assert list(summary["policies"]) == ["greedy", "greedy+lookahead"]


def test_one_vehicle_is_enough_where_no_one_asks(quick, tmp_path):
    path = tmp_path / "desert.toml"
    path.write_text("fleet.size = 2\ndemand.rates = [[0, 1e-12]]")
    _, summary = quick("size", path, "--policies", "greedy", "--trials", 1)
    assert summary["fleets"] == {"greedy": 1}


def test_an_edited_trip_file_is_another_study(carsim, trip_file, tmp_path, no_figures):
    args = ["replay", trip_file, "--policies", "greedy", "--trials", 1, "--out", tmp_path / "out"]
    assert carsim(*args).status == 0
    write_sample_trips(trip_file, 300, days=2, seed=1)
    refused = carsim(*args)
    assert refused.status == 2
    assert "other settings" in refused.err


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("run --policies scram,hungrian", "choose from decentralized, greedy, hungarian"),
        ("run --policies ,", "unknown policy"),
        ("run --backend cplex", "scipy"),
        ("run --fleet -1", "fleet"),
        ("run --trials 0", "--trials"),
        ("run --days 1000000000", "--days"),
        ("run --seed -1", "--seed"),
        ("run --workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("run papr", "did you mean 'paper'"),
        ("replay absent.csv", "absent.csv"),
        ("size --served 99", "0.99 or 99%"),
        ("size --wait nan", "--wait"),
        ("size --percentile 0.95", "as in 95"),
        ("size --max-fleet 0", "--max-fleet"),
        ("size paper --trips a.csv", "not both"),
        ("size --speed 10", "need --trips"),
        ("size --foresight", "needs --trips"),
        ("run --seats 0", "--seats"),
        ("run --max-wait -1", "--max-wait"),
        ("replay absent.csv --max-delay nan", "--max-delay"),
        ("replay absent.csv --network absent --cell-miles 1", "for the grid"),
        ("network absent.osm", "absent.osm"),
        ("network absent.osm --plot map.gif", "--plot"),
        ("report absent", "no such folder"),
        ("report .", "no study.json"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(carsim, tmp_path, monkeypatch, args, cause):
    monkeypatch.chdir(tmp_path)
    finished = carsim(*args.split())
    assert (finished.status, finished.err.count("\n")) == (2, 1)
    assert cause in finished.err
    assert not list(tmp_path.iterdir())


def test_the_module_runs_and_its_version_needs_no_simulator():
    command = [sys.executable, "-X", "importtime", "-m", "carsim", "--version"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert finished.stdout.startswith("carsim 0.")
    assert "pandas" not in finished.stderr


def test_a_narrow_terminal_breaks_no_number(carsim, study, tmp_path, monkeypatch, no_figures):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "40")
    shown = carsim("report", shutil.copytree(study, tmp_path / "copy")).out
    words = re.sub(r"\x1b\[[\d;]*m", "", shown).split()
    means = summary_of(study)["policies"]["scram"]
    assert words.count("Policy") > 1
    assert f"{means['wait_mean']['mean']:.2f}" in words
    assert "Unserved" in words


def test_a_lead_that_may_be_chance_is_called_close(quick, town):
    finished, summary = quick("run", town, "--policies", "hungarian,scram", "--trials", 2)
    gap = summary["differences"]["scram"]["empty_miles"]
    close = gap["ci95"] > abs(gap["mean"])
    assert ("In empty miles, these trials cannot tell" in finished.out) == close
