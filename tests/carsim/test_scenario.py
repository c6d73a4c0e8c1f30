import pickle

import numpy as np
import pytest

from carsim import InputError, Scenario

TEXT = """name = "Orléans – centre"

[city]
speeds = [{ mph = 20 }, { mph = 12, start = 22:00:00, end = "6:30" }]

[fleet]
size = 800
"""


def test_a_file_changes_only_what_it_names(tmp_path):
    (tmp_path / "lean.toml").write_text("[fleet]\nsize = 800\n")
    assert Scenario.load(tmp_path / "lean.toml") == Scenario().with_fleet(800).replace(name="lean")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "city.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    scenario = Scenario.load(path)
    assert (scenario.name, scenario.fleet.size) == ("Orléans – centre", 800)
    assert (scenario.city.speeds[1].start, scenario.city.speeds[1].end) == ("22:00", "06:30")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[fleet]\nsise = 3", r"fleet: unknown key 'sise' \(did you mean 'size'\?\).*range_miles"),
        ("[flete]\nsize = 3", "unknown key 'flete'.*city, fleet, demand"),
        ("self = 3", "unknown key 'self'"),
        ("fleet = 3", "fleet: should be a table, not 3"),
        ("fleet.size = -1", "fleet.size: should be greater than or equal to 1, not -1"),
        ("fleet.size = true", "fleet.size: should be a number"),
        ("fleet.size = 2.5", "fleet.size: should be a valid integer"),
        ("fleet.size = 2_000_000", "fleet.size: .*1000000"),
        ("fleet.range_miles = 20", "fleet.range_miles: .*reserve of 35 miles"),
        ("fleet.reserve_miles = 10", "fleet.reserve_miles: .*34.5 miles"),
        ("city.cell_miles = nan", "city.cell_miles: should be a finite number"),
        ("city.step_minutes = 7", "city.step_minutes: should divide"),
        ("city.speeds = [{mph = 9}, {mhp = 3}]", r"city.speeds\[2\]: unknown key 'mhp'"),
        ("city.speeds = [{mph = 9}, {}]", r"city.speeds\[2\].mph: is missing"),
        ("city.speeds = [{mph = 9, end = '12:00'}]", "holds everywhere"),
        ("city.speeds = [{mph = 9}, {mph = 3, end = '7pm'}]", "time of day"),
        ("city = {width = 100_000, height = 100_000}", "the limit is 4,000,000"),
        ("city = {width = 2, height = 2}", "too few trips fit"),
        ("demand.rates = [[0, 1e6]]", "demand.rates: .*the limit is 2,000,000"),
        ("city.step_minutes = 0.5\nfleet.size = 900_000", "over the limit"),
        ("city.speeds = [{mph = 0.1}]", "195 hours; the limit is 100"),
        ("demand.rates = [[0, 0]]", "there must be some"),
        ("demand.rates = [[5, 1], [2, 1]]", "rising order"),
        ("demand.hour_shares = [1, 2]", "demand.hour_shares: .*24"),
        ("demand.mile_shares = [0]", "above zero"),
        ("demand.dwell_minutes = [[1, 2], [1, 2, 3]]", "same length"),
        ("base = 'papr'", "unknown preset 'papr'.*fagnant2014"),
        ("city.cell_miles = 0,25", "not valid TOML.*line 1.*0,25"),
        ("name =\xa0'x'", r"not valid TOML.*\\xa0"),
        ("", "is empty"),
    ],
)
def test_a_mistake_gets_one_line_with_its_place(tmp_path, text, message):
    path = tmp_path / "city.toml"
    path.write_text(text, "utf-8")
    with pytest.raises(InputError, match=message) as raised:
        Scenario.load(path)
    assert str(raised.value).startswith(str(path))
    assert "\n" not in str(raised.value)


def test_what_is_no_scenario_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="paper, fagnant2014"):
        Scenario.load("papre")
    with pytest.raises(InputError, match="cannot be read"):
        Scenario.load(tmp_path)


def test_an_error_survives_the_trip_from_a_worker():
    with pytest.raises(InputError) as raised:
        Scenario().with_fleet(-1)
    assert str(pickle.loads(pickle.dumps(raised.value))).startswith("fleet.size: should be")


def test_a_scenario_is_frozen_and_restorable():
    scenario = Scenario.preset("fagnant2014")
    assert Scenario(**scenario.to_dict()) == scenario
    with pytest.raises(ValueError, match="frozen"):
        scenario.name = "other"


def lengths(requests):
    return np.abs(requests.origins - requests.destinations).sum(axis=1)


def test_the_papers_demand_has_the_authors_volume_and_length():
    days = list(Scenario().requests(days=5))
    assert np.mean([len(day.steps) for day in days]) == pytest.approx(36_200, rel=0.01)
    cells = np.concatenate([lengths(day) for day in days])
    assert cells.mean() * 0.25 == pytest.approx(4.78, abs=0.03)
    assert (cells.min(), cells.max()) == (4, 60)


@pytest.mark.parametrize(("preset", "outbound"), [("paper", 20_394), ("fagnant2014", 33_757)])
def test_outbound_trips_follow_the_rates_and_start_times(preset, outbound):
    scenario = Scenario(base=preset, demand={"return_share": 0})
    steps = np.concatenate([day.steps for day in scenario.requests(days=10)])
    assert len(steps) / 10 == pytest.approx(outbound, rel=0.007)
    assert np.mean(steps // 12 == 11) == pytest.approx(0.0876, abs=0.003)
    assert np.mean(steps % 12 == 0) == pytest.approx(0.14, abs=0.003)


def test_a_return_starts_a_dwell_after_the_nominal_arrival():
    changes = {"hour_shares": [1] + [0] * 23, "return_share": 1, "dwell_minutes": [[100, 100]]}
    (day,) = Scenario(demand=changes).requests()
    outbound = day.steps < 12
    due = day.steps + np.ceil(lengths(day) / 6.5) + 20
    expected = np.column_stack([due, day.destinations, day.origins])[outbound]
    returns = np.column_stack([day.steps, day.origins, day.destinations])[~outbound]
    assert sorted(returns.tolist()) == sorted(expected.tolist())


def test_demand_keeps_its_volume_and_miles_on_a_finer_grid_and_clock():
    fine = Scenario(
        city={"width": 80, "height": 80, "cell_miles": 0.125, "step_minutes": 1},
        demand={"rates": [[20, 7.5], [20, 2.125]]},
    )
    (day,) = fine.requests()
    assert len(day.steps) == pytest.approx(36_200, rel=0.03)
    assert lengths(day).mean() * 0.125 == pytest.approx(4.78, rel=0.03)


def test_vehicles_start_in_proportion_to_the_rates():
    cells = Scenario().with_fleet(100_000).place_vehicles(np.random.default_rng(0))
    in_core = np.hypot(*(cells - 19.5).T) <= 10
    assert in_core.mean() == pytest.approx(316 * 30 / 20_394, abs=0.005)
