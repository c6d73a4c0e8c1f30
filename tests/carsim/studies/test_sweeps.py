"""Sweeps, and the costs that they chart."""

import json
import shutil
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

from carsim import InputError, Scenario, load_trips, run_study, run_sweep, simulate

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.fixture
def copy(sweep, tmp_path):
    return shutil.copytree(sweep, tmp_path / "copy")


@pytest.fixture
def parties(tmp_path):
    """Options for four trips, of which one has a party that is too large for the vehicles."""
    trips = pd.DataFrame({"time": "08:00", "passengers": [1, 1, 1, 5]})
    trips.assign(from_x=0, from_y=0, to_x=1, to_y=0).to_csv(tmp_path / "trips.csv", index=False)
    options = "--unit km --seats 2 --policies greedy --trials 1 --workers 1"
    return [tmp_path / "trips.csv", *options.split()]


def trial_stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.npz")}


def test_each_row_is_what_its_own_simulations_give(sweep, town):
    table = pd.read_csv(sweep / "sweep.csv")
    assert table[["fleet", "seats"]].to_numpy().tolist() == [[4, 1], [4, 3], [8, 1], [8, 3]]
    for row in table.itertuples():
        world = Scenario.load(town).replace(fleet={"size": row.fleet, "seats": row.seats})
        days = pd.concat(simulate(world, "greedy", trial=trial).days for trial in (0, 1))
        assert row.served == days["served"].mean()
        km = (days["empty_miles"] + days["occupied_miles"]) * 1.609344
        costs = row.fleet * ({1: 10, 3: 30}[row.seats] + 24 * 2) + 0.5 * km
        assert row.cost_per_day == pytest.approx(costs.mean())
        assert row.cost_per_ride == pytest.approx((costs / days["served"]).mean())
    assert table["requests"].nunique() == 1


def test_a_wider_range_runs_only_the_new_settings(carsim, sweep_args, copy):
    before = trial_stamps(copy)
    finished = carsim(*sweep_args, "--fleet", "4:12:4", "--seats", 1, "--out", copy)
    assert "4 trials are already stored" in finished.err
    assert trial_stamps(copy).items() > before.items()
    assert len(trial_stamps(copy)) == len(before) + 2
    assert pd.read_csv(copy / "sweep.csv")["fleet"].tolist() == [4, 8, 12]


def test_other_units_and_costs_run_no_trial_and_are_stored(carsim, copy, tmp_path):
    before, rates = trial_stamps(copy), tmp_path / "flat.toml"
    rates.write_text("per_vehicle_day = 7")
    assert "All miles" in carsim("report", copy, "--costs", rates, "--units", "miles").out
    (copy / "sweep.csv").unlink()
    assert "All miles" in carsim("report", copy).out
    assert pd.read_csv(copy / "sweep.csv")["cost_per_day"].tolist() == [28, 28, 56, 56]
    assert trial_stamps(copy) == before


def test_a_settings_folder_opens_as_a_study(carsim, copy):
    row = pd.read_csv(copy / "sweep.csv").iloc[-1]
    assert carsim("report", copy / row["folder"]).status == 0
    assert pd.read_csv(copy / row["folder"] / "days.csv")["served"].mean() == row["served"]


def test_levels_of_service_leave_out_the_riders_whom_no_fleet_can_serve(carsim, parties, tmp_path):
    out = carsim("sweep", *parties, "--fleet", "1:6:5", "--out", tmp_path).out
    assert "99% of the requests that can be served is 1 vehicle. It serves 75.0% of all" in out


def test_a_stopped_sweep_reports_on_what_it_has(carsim, copy):
    first, second, *_ = sorted((copy / "settings").iterdir())
    shutil.rmtree(first)
    next(second.glob("trials/*trial1*")).unlink()
    assert "5 of its 8 trials" in carsim("report", copy).out
    assert pd.read_csv(copy / "sweep.csv")["trials"].tolist() == [1, 2, 2]


def test_a_folder_holds_one_sweep_and_keeps_foreign_files(carsim, sweep_args, copy, study):
    other = [*sweep_args, "--fleet", 4, "--seed", 1]
    assert "seed 0, now 1" in carsim(*other, "--out", copy).err
    assert "a single study" in carsim(*other, "--out", study).err
    mine = next((copy / "settings").iterdir()) / "notes.txt"
    mine.write_text("mine")
    assert carsim(*other, "--out", copy, "--overwrite").status == 0
    assert len(trial_stamps(copy)) == 2
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs settings to vary"),
        ("--fleet 1:1e30", "over 1,000 values"),
        ("--fleet 1:100 --seats 1:20", "2,000 combinations"),
        ("--fleet 1:100 --trials 2000", "200,000 trials"),
        ("--fleet 9:3", "no range"),
        ("--fleet 3:9:0", "no range"),
        ("--fleet 3:nan", "no range"),
        ("--fleet 3,,4", "empty value"),
        ("--fleet 2.5", "fleet: should be a valid integer"),
        ("--seats 4,99", "seats: should be less than or equal to 50"),
        ("--max-wait soon", "max_wait: should be a number"),
        ("--fleet 3 --vary fleet.size=4", "fleet twice"),
        ("--vary seatts=4", "did you mean 'seats'"),
        ("--vary demand.return=1", "did you mean 'return_share'"),
        ("--vary seats", "--vary should be like"),
        ("--speed 10,20", "do not suit a scenario"),
        ("--seats 4,5", "no per_vehicle_day for vehicles of 5 seats"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_trial(carsim, sweep_args, tmp_path, options, message):
    finished = carsim(*sweep_args, *options.split(), "--out", tmp_path / "out")
    assert finished.status == 2
    assert message in finished.err
    assert not (tmp_path / "out").exists()


def test_varied_demand_is_said_to_be_unpaired(carsim, sweep_args, tmp_path):
    vary = ["--vary", "demand.return_share=0.1:0.3:0.2"]
    finished = carsim(*sweep_args, *vary, "--out", tmp_path)
    assert "not all trials face the same" in finished.out
    assert pd.read_csv(tmp_path / "sweep.csv")["demand.return_share"].tolist() == [0.1, 0.3]


def test_a_function_loads_the_trips_once_for_each_of_its_settings():
    flows = pd.DataFrame({"time": ["08:00"], "from_x": 0, "from_y": 0, "to_x": 1, "to_y": 0})
    calls = []

    def load(speed):
        calls.append(speed)
        return load_trips(flows, unit="mile", speed=speed)

    table = run_sweep(load, "greedy", {"fleet": [1, 2], "speed": [6, 12]}, trials=1, workers=1)
    assert calls == [6, 12]
    assert table["ride_mean"].tolist() == pytest.approx([10, 5, 10, 5], abs=0.51)
    with pytest.raises(InputError, match="give a function"):
        run_sweep(load(6), "greedy", {"speed": [6, 12]})


def test_seats_override_those_of_listed_vehicles_which_are_otherwise_priced_one_by_one(town):
    vehicles = [{"cell": (1, 1), "seats": 2}, {"cell": (2, 2), "seats": 4}]
    world = Scenario.load(town).replace(fleet={"seats": 4, "vehicles": vehicles, "size": 3})
    costs = {"per_vehicle_day": {2: 10, 4: 30}}
    run = partial(run_sweep, world, "greedy", trials=1, workers=1, costs=costs)
    assert run({"fleet": [3]})["cost_per_day"].tolist() == [10 + 30 + 10]
    assert run({"seats": [1, 4]})["cost_per_day"].tolist() == [3 * 10, 3 * 30]


def test_hours_are_paid_by_the_shift_and_energy_by_what_was_used(town):
    fleet = {
        "size": 3,
        "vehicles": [{"cell": (6, 6), "start": "07:00", "end": "12:00"}],
        "chargers": [{"cell": (5, 5), "kw": 50}],
        "battery_kwh": 40,
        "kwh_per_100km": 20,
    }
    world, costs = Scenario.load(town).replace(fleet=fleet), {"per_vehicle_hour": 9, "per_kwh": 2}
    table = run_sweep(
        world, "greedy", {"kwh_per_100km": [10, 20]}, trials=1, workers=1, costs=costs
    )
    kwh = table["driven_miles"] * 1.609344 * table["kwh_per_100km"] / 100
    assert kwh.min() > 0
    assert table["cost_per_day"].tolist() == pytest.approx((3 * 5 * 9 + 2 * kwh).tolist())


def test_a_study_takes_costs_without_running_again_and_has_one_fleet_size(carsim, town, tmp_path):
    args = ["run", town, "--policies", "greedy", "--trials", 1, "--days", 1, "--fleet", 5]
    out, rates = tmp_path / "out", tmp_path / "rates.toml"
    rates.write_text('currency = "EUR"\nper_mile = 2')
    carsim(*args, "--out", out)
    before = trial_stamps(out)
    assert "Cost of" in carsim(*args, "--out", out, "--costs", rates, "--units", "km").out
    assert trial_stamps(out) == before
    summary = json.loads((out / "summary.json").read_text())
    means = {name: value["mean"] for name, value in summary["policies"]["greedy"].items()}
    miles = means["empty_miles"] + means["occupied_miles"]
    assert means["cost_per_day"] == pytest.approx(2 * miles)
    assert summary["fleet"] == summary["scenario"]["fleet"]["size"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("per_vehicle = 3", "did you mean 'per_vehicle_day'"),
        ("per_km = -1", "per_km: should be a number from 0"),
        ("per_km = nan", "per_km: should be a number from 0"),
        ('per_km = "0,3"', "per_km: should be a number"),
        ("per_km = { small = 1 }", "rates by seats"),
        ("per_km = 1\nper_mile = 1", "not both"),
        ('currency = "EUR"', "no rate above 0"),
        ("per_km: 3", "not valid TOML"),
    ],
)
def test_a_bad_file_of_costs_is_named_with_the_cause(town, tmp_path, text, message):
    (tmp_path / "rates.toml").write_text(text)
    with pytest.raises(InputError, match=f"rates.toml: .*{message}"):
        run_study(Scenario.load(town), "greedy", costs=tmp_path / "rates.toml")


KILLED_SWEEP = """
import psutil
from carsim.cli import main, terminal

def die(self, finished, planned):
    if finished == 3:
        psutil.Process().kill()

terminal.Progress.progress = die
main()
"""


def test_a_sweep_on_workers_that_is_killed_resumes_to_the_same_table(
    carsim, sweep_args, sweep, tmp_path
):
    args = [*sweep_args, "--fleet", "4:8:4", "--seats", "1,3", "--out", tmp_path]
    command = [sys.executable, "-c", KILLED_SWEEP, *map(str, args), "--workers", "2"]
    assert subprocess.run(command, capture_output=True, timeout=600).returncode != 0
    assert "3 trials are already stored" in carsim(*args).err
    assert (tmp_path / "sweep.csv").read_bytes() == (sweep / "sweep.csv").read_bytes()


def test_a_dask_client_of_threads_runs_studies_and_sweeps(town, sweep, monkeypatch):
    distributed = pytest.importorskip("distributed")
    world, vary = Scenario.load(town), {"fleet": [4, 8], "seats": [1, 3]}
    # Dask would otherwise find this machine's address by looking up the route to a public one.
    monkeypatch.setattr("distributed.utils._get_ip", lambda *args, **kwargs: "127.0.0.1")
    options = {
        "threads_per_worker": 2,
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.Client(processes=False, n_workers=1, **options) as client:
        table = run_sweep(world, "greedy", vary, trials=2, scheduler=client)
        study = run_study(world.with_fleet(4), "greedy", trials=2, scheduler=client)
    expected = pd.read_csv(sweep / "sweep.csv")["wait_mean"].tolist()
    assert table["wait_mean"].tolist() == pytest.approx(expected)
    assert study.summary["policies"]["greedy"]["wait_mean"]["mean"] == pytest.approx(expected[0])


def test_size_stops_at_once_if_no_fleet_can_meet_its_target(carsim, parties, tmp_path):
    args = ["size", "--trips", *parties, "--fleet", 1]
    out = carsim(*args, "--out", tmp_path / "all").out
    assert "No fleet can serve 99% of requests" in out
    assert "party too large: 25%" in out
    assert pd.read_csv(tmp_path / "all" / "size.csv")["fleet"].tolist() == [1]
    assert "greedy needs" in carsim(*args, "--served", "75%", "--out", tmp_path / "most").out
