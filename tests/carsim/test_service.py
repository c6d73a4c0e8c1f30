"""Each part of a real service, in a case that is worked out by hand.

The town is one street of nodes 0 to 20. Each block is a kilometre long and takes a minute.
"""

import json
import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from carsim import (
    InputError,
    RoadNetwork,
    Scenario,
    Simulation,
    Stop,
    foresight_fleet,
    load_network,
    load_trips,
    run_study,
    simulate,
    write_sample_town,
)
from carsim.cli import app
from tests.carsim.checker import KM_PER_MILE, faults

NODES = np.arange(21)
STREET = RoadNetwork(
    NODES,
    np.column_stack([1000 * NODES, 0 * NODES]),
    np.r_[NODES[:-1], NODES[1:]],
    np.r_[NODES[1:], NODES[:-1]],
    seconds=np.full(40, 60),
    metres=np.full(40, 1000),
)
POLICIES = ["hungarian", pytest.param("replan", marks=pytest.mark.slow)]
SMALL_BATTERY = {"battery_kwh": 10, "kwh_per_100km": 20}
"""It lasts 50 blocks."""


def service(rides, vehicles=({"node": 0},), **options):
    """Rides are (minute, from, to), and then any earliest pickup and latest drop-off."""
    columns = ["rq_time", "start", "end", "earliest_pickup_time", "latest_dropoff_time"]
    trips = pd.DataFrame(rides, columns=columns[: max(map(len, rides))])
    trips[[name for name in trips if "time" in name]] *= 60
    tables = {
        key: pd.DataFrame(options.pop(key)) for key in ("chargers", "stops") if key in options
    }
    options["time_unit"] = "seconds"
    return load_trips(trips, network=STREET, vehicles=pd.DataFrame(vehicles), **tables, **options)


def timetable(result, vehicle=0):
    """The kind, the node and the minute of each of a vehicle's stops."""
    rows = result.stops.query("vehicle == @vehicle and kind != 'move'")
    return list(zip(rows.kind, rows.node, rows.start.round(6), strict=True))


def reasons(result):
    return result.trips.reason.fillna("").tolist()


def test_boarding_and_alighting_take_time():
    result = simulate(service([(10, 2, 7), (10.5, 7, 9)], boarding_seconds=60))
    assert timetable(result)[1:5] == [
        ("pickup", 2, 12),
        ("dropoff", 7, 18),
        ("pickup", 7, 19),
        ("dropoff", 9, 22),
    ]
    assert result.trips[["wait", "ride", "delay"]].round(6).to_numpy().tolist() == [
        [2, 6, 2],
        [8.5, 3, 8.5],
    ]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("max_ride", "served"), [(12, 2), (11.9, 1), (9.9, 1)])
def test_no_ride_is_longer_than_the_limit(policy, max_ride, served):
    """The first ride takes 10 minutes alone, and 12 if the second gets in and out on the way."""
    options = {"seats": 2, "boarding_seconds": 60, "max_wait": 6, "max_ride": max_ride}
    result = simulate(service([(0, 0, 10), (1, 3, 5)], **options), policy)
    assert result.days.served.item() == served
    assert (reasons(result)[0] == "ride too long") == (max_ride < 10)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seats", [1, 4])
def test_a_booking_is_not_collected_early_and_others_ride_before_it(policy, seats):
    result = simulate(service([(420, 2, 6, 480), (440, 4, 8, None)], seats=seats), policy)
    assert timetable(result)[1:5] == [
        ("pickup", 4, 442),
        ("dropoff", 8, 446),
        ("pickup", 2, 480),
        ("dropoff", 6, 484),
    ]
    assert result.trips.wait.tolist() == pytest.approx([0, 2])
    assert result.trips.earliest_minute.tolist() == pytest.approx([480, 440])
    assert result.fleet_states.idle[460] == pytest.approx(1)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_booking_is_kept_and_one_that_would_break_it_is_refused_at_once(policy):
    rides = [(0, 0, 5, 60, 66), (1, 15, 20, 60, None), (58, 1, 9, None, None), (70, 5, 9, None, 73)]
    simulation = Simulation(world := service(rides, max_wait=5))
    result = simulate(world, policy)
    assert reasons(result) == [
        "",
        "other riders' promises",
        "other riders' promises",
        "ride too long",
    ]
    assert timetable(result)[1:3] == [("pickup", 0, 60), ("dropoff", 5, 65)]
    assert simulation.step({}).lost.tolist() == [0]


def test_no_one_waits_on_board_for_a_booking():
    """There is no time to go to node 20 and back, so the second rider would have to sit it out."""
    result = simulate(service([(0, 0, 1, 100, 101), (65, 0, 20, None, None)], seats=4, max_wait=2))
    assert reasons(result) == ["", "other riders' promises"]


def test_a_booking_for_tomorrow_waits_for_tomorrows_shift():
    vehicle = {"node": 0, "shift_start": "08:00", "shift_end": "16:00"}
    result = simulate(service([(600, 3, 4, 1440 + 540), (700, 1, 2, None)], [vehicle]))
    assert timetable(result) == [
        ("start", 0, 480),
        ("pickup", 1, 701),
        ("dropoff", 2, 702),
        ("end", 0, 960),
        ("start", 0, 1440 + 480),
        ("pickup", 3, 1440 + 540),
        ("dropoff", 4, 1440 + 541),
        ("end", 0, 1440 + 960),
    ]


def test_riders_walk_to_a_stop_and_from_one():
    """At a metre a second, the first rider needs five minutes to reach the stop at node 2."""
    doors = pd.DataFrame(
        {"rq_time": [0, 0], "from_x": [2000, 5000], "from_y": 300, "to_x": 8400, "to_y": 0}
    )
    stops, vehicles = pd.DataFrame({"node": [2, 8]}), pd.DataFrame({"node": [0]})
    options = {"stops": stops, "max_walk": 500, "vehicles": vehicles}
    result = simulate(load_trips(doors, network=STREET, unit="m", time_unit="seconds", **options))
    assert timetable(result)[1:3] == [("pickup", 2, 5), ("dropoff", 8, 11)]
    assert result.trips.loc[0, ["wait", "walk_metres"]].tolist() == pytest.approx([0, 700])
    assert reasons(result) == ["", "no stop in reach"]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_vehicle_works_in_its_shift_and_is_home_by_its_end(policy):
    """The third ride would end at node 12 at 08:52, twelve minutes from the depot."""
    vehicle = {"node": 0, "shift_start": "08:00", "shift_end": "09:00"}
    rides = [(400, 1, 2), (478, 1, 6), (526, 6, 12), (527, 6, 9), (600, 1, 2)]
    result = simulate(service(rides, [vehicle], max_wait=5), policy)
    assert timetable(result) == [
        ("start", 0, 480),
        ("pickup", 1, 481),
        ("dropoff", 6, 486),
        ("pickup", 6, 527),
        ("dropoff", 9, 530),
        ("end", 0, 540),
    ]
    off = "no vehicle on shift"
    assert reasons(result) == [off, "", "no vehicle in reach", "", off]
    assert result.days.empty_miles.item() * KM_PER_MILE == pytest.approx(1 + 9)
    assert result.extras.vehicle_hours.item() == 1
    assert result.fleet_states["off shift"].sum() * 0.5 == pytest.approx(23 * 60)


def test_a_party_gets_the_vehicle_that_has_the_seats():
    trips = pd.DataFrame({"rq_time": [0], "start": 1, "end": 2, "passengers": 5})
    vehicles = pd.DataFrame({"id": ["car", "bus"], "node": [1, 9], "seats": [4, 8]})
    stops = simulate(
        load_trips(trips, network=STREET, vehicles=vehicles, time_unit="seconds")
    ).stops
    assert stops.query("kind == 'pickup'")[["vehicle_id", "start"]].to_numpy().tolist() == [
        ["bus", 8]
    ]


def test_a_shift_that_is_too_short_for_the_way_to_the_depot_is_refused():
    vehicle = {"id": "a", "node": 0, "shift_start": "08:00", "shift_end": "08:10", "end_node": 20}
    with pytest.raises(InputError, match="vehicle a cannot get from its start to its end place"):
        simulate(service([(0, 1, 2)], [vehicle]))


@pytest.mark.slow
def test_two_low_vehicles_queue_for_one_plug():
    """Both reach node 0 at minute 46 with 0.8 kWh, and take 36 minutes at 12 kW to hold 8."""
    rides = [(0, 0, 9), (9, 9, 18), (18, 18, 9), (27, 9, 14)] * 2
    chargers = [{"id": "depot", "node": 0, "plugs": 1, "kw": 12}]
    result = simulate(service(rides, [{"node": 0}] * 2, chargers=chargers, **SMALL_BATTERY))
    first, second = result.stops.query("kind == 'charge'").sort_values("start").itertuples()
    assert result.days.served.item() == 8
    assert (first.arrive, first.start, first.leave) == pytest.approx((46, 46, 82))
    assert (second.arrive, second.start, second.leave) == pytest.approx((46, 82, 118))
    assert (second.battery_kwh, second.charged_kwh) == pytest.approx((0.8, 7.2))
    assert result.stations.queue_minutes_mean.item() == pytest.approx(18)
    assert result.extras.energy_kwh.item() == pytest.approx(2 * 9.2)
    assert result.extras.charger_miles.item() * KM_PER_MILE == pytest.approx(2 * 14)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["hungarian", "replan"])
@pytest.mark.parametrize("seats", [1, 4])
@pytest.mark.parametrize(
    "rides",
    [
        [(0, 0, 10, 120 * turn) for turn in range(1, 9)],
        [(180 * turn, 0, 15) for turn in range(8)],
        [(0, 0, 20, 1080), *((480 + 90 * turn, 0, 6, None) for turn in range(4))],
    ],
    ids=["booked all at once", "too long for a battery that is not low", "before a long booking"],
)
def test_a_ride_that_needs_a_charge_gets_one(rides, seats, policy):
    chargers = [{"node": 0, "kw": 50}]
    world = service(rides, seats=seats, chargers=chargers, **SMALL_BATTERY)
    assert reasons(simulate(world, policy)) == [""] * len(rides)


def test_no_tank_limits_the_bookings_of_a_day():
    rides = [(0, 20 * (turn % 2), 20 - 20 * (turn % 2), 30 + 25 * turn) for turn in range(50)]
    assert simulate(service(rides)).days.served.item() == 50


class ChargesOnce:
    """Takes every rider, and charges to the full after the first."""

    auto_charge = False

    def plan(self, state):
        for rider in state.waiting:
            stops = [*state.stops(0), Stop.pickup(rider), Stop.dropoff(rider)]
            stops += [Stop.charge(state.stations.id[0])] * int(rider == 0)
            if state.evaluate(0, stops):
                return {0: stops}
        return {}


@pytest.mark.slow
def test_a_policy_charges_for_itself_and_the_power_tapers():
    """From 60% to 80% takes 10 minutes at 12 kW. The rest takes 12.5 × ln 5, and not 10."""
    chargers = [{"id": "s", "node": 0, "kw": 12}]
    rides = [(0, 0, 10), (100, 0, 20), (150, 20, 19), (200, 19, 20), (250, 20, 16), (300, 16, 20)]
    result = simulate(service(rides, chargers=chargers, **SMALL_BATTERY), ChargesOnce())
    (charge,) = result.stops.query("kind == 'charge'").itertuples()
    assert (charge.station, charge.start, charge.battery_kwh) == ("s", 20, pytest.approx(6))
    assert charge.leave == pytest.approx(30 + 12.5 * math.log(5))
    assert charge.charged_kwh == pytest.approx(4)
    assert result.extras.charger_miles.item() * KM_PER_MILE == pytest.approx(10)
    # The last ride would leave 20 blocks of battery, 20 blocks from the station, and no margin.
    assert reasons(result) == [""] * 5 + ["too little battery"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stops", "message"),
    [
        (
            [Stop.pickup(0), Stop.charge(0), Stop.dropoff(0)],
            "stop 1, the charge at station 0: riders",
        ),
        ([Stop.move(20), Stop.move(0), Stop.move(20)], "stop 2, the move to 20: the battery would"),
        ([Stop.move(20), Stop.move(10), Stop.move(20)], "would not last from there to a station"),
        ([Stop.move(5, earliest=116)], "not be back at its depot by the end of its shift"),
        ([Stop.charge("far")], "no station has the id 'far'"),
        ([Stop.charge(0, to=80)], "a share from 0 to 1, not 80"),
    ],
)
def test_a_plan_that_breaks_a_rule_of_the_service_is_refused(stops, message):
    vehicles, chargers = [{"node": 0, "shift_end": "02:00"}], [{"node": 0, "kw": 12}]
    world = service([(0, 1, 2)], vehicles, seats=2, chargers=chargers, **SMALL_BATTERY)
    with pytest.raises(InputError, match=message):
        Simulation(world).step({0: stops})


@pytest.mark.slow
def test_batteries_are_topped_up_in_the_quiet_hours():
    """Five vehicles are all busy from 08:00 to 09:00, which leaves them at 60%, and then rest."""
    rides = [(480 + 10 * turn, 10 * (turn % 2), 10 - 10 * (turn % 2)) for turn in range(6)] * 5
    options = {"chargers": [{"node": 0, "kw": 50, "plugs": 5}], "battery_kwh": 30}
    world = service([*rides, (900, 0, 1)], [{"node": 0}] * 5, kwh_per_100km=20, **options)
    result = simulate(world)
    charges = result.stops.query("kind == 'charge'")
    assert result.days.unserved.item() == 0
    assert charges.vehicle.nunique() == 5 and charges.start.min() >= 540


@pytest.mark.slow
def test_foresight_counts_boarding_and_the_times_of_bookings():
    rides = [(0, 0, 5, 60), (1, 5, 9, 66)]
    assert foresight_fleet(service(rides, boarding_seconds=30)).fleet == 1
    assert foresight_fleet(service(rides, boarding_seconds=31)).fleet == 2


@pytest.mark.slow
def test_a_scenario_has_the_keys_of_a_service():
    fleet = {"size": 6, "seats": 3, "boarding_seconds": 30, "max_ride_minutes": 25, **SMALL_BATTERY}
    fleet["vehicles"] = [{"cell": (0, 0), "start": 360, "end": 1200}, {"cell": (5, 5), "seats": 2}]
    fleet["chargers"] = [{"cell": (3, 3), "kw": 22}]
    town = Scenario(city={"width": 8, "height": 8}, demand={"rates": [[0, 3]]}, fleet=fleet)
    result = simulate(town, days=2)
    trips = result.trips.eval("origin_node = 8 * y + x\ndestination_node = 8 * to_y + to_x")
    assert result.extras.charges.min() > 3 and result.days.served.min() > 50
    assert faults(result.stops, trips, None, node_of=lambda c: 8 * c[1] + c[0], **fleet) == []


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    write_sample_town(folder, 300, service=True)
    return folder


def town_options(town):
    files = {name: town / f"{name}.csv" for name in ("stops", "vehicles", "chargers")}
    limits = {"boarding_seconds": 45, "max_ride": 25, "max_wait": 12, "max_delay": 20}
    return {"network": town, **files, **limits, "battery_kwh": 12, "kwh_per_100km": 25}


@pytest.mark.slow
def test_the_files_of_a_study_with_all_parts_pass_the_checker(town, tmp_path):
    world = load_trips(town / "bookings.csv", fleet=10, **town_options(town))
    policies = ["hungarian+rebalance", "replan"]
    run_study(world, policies, trials=1, workers=1, out=tmp_path, keep_trips=True)
    stops, trips = (pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("stops", "trips"))
    network, (day,) = world.space, world.requests(None, 0, 0)
    seconds, fleet = network.seconds(network.ids, network.ids), world.fleet.model_dump()
    fleet["vehicles"] = [
        {k: v for k, v in row.items() if v is not None} for row in fleet["vehicles"]
    ]
    asked = pd.DataFrame({"earliest": day.earliest_seconds / 60, "walk": day.walk_metres[:, 0]})
    node_of = dict(zip(map(tuple, network.cells.tolist()), network.ids, strict=True)).get
    for policy in policies:
        made, rides = stops[stops.policy == policy], trips[trips.policy == policy]
        assert (made.kind == "charge").sum() > 5 and rides.served.mean() > 0.5
        known = {"asked": asked, "node_of": node_of}
        assert faults(made, rides, lambda a, b: seconds[a, b] / 60, **known, **fleet) == []


@pytest.mark.slow
def test_a_plan_keeps_to_shifts_bookings_and_batteries(town):
    options = town_options(town)
    flags = [
        part for key, value in options.items() for part in (f"--{key}".replace("_", "-"), value)
    ]
    command = ["plan", town / "bookings.csv", *flags, "--fleet", 4, "--time-limit", 2, "--json"]
    answer = json.loads(CliRunner().invoke(app, list(map(str, command))).stdout)
    world, network = load_trips(town / "bookings.csv", **options), load_network(town)
    (day,), listed = world.requests(None, 0, 0), {each.id: each for each in world.fleet.vehicles}
    ready = np.fmax(day.earliest_seconds, day.seconds + day.walk_metres[:, 0]) / 60
    metres, plugged = network.metres(network.ids, network.ids), []
    power = {each.id: each.kw for each in world.fleet.chargers}
    for route in answer["routes"]:
        vehicle, kwh = listed[route[0]["vehicle"]], 12
        first, last = ((route[end]["start"] - vehicle.start + 1e-6) % 1440 for end in (0, -1))
        assert first < last <= (vehicle.end - vehicle.start) % 1440 + 1e-5
        for before, stop in pairwise(route):
            kwh -= metres[before["node"], stop["node"]] * 25e-5
            assert kwh >= 0
            if stop["kind"] == "pickup":
                assert -1e-6 <= stop["start"] - ready[stop["rider"]] <= 12 + 1e-6
            if stop["kind"] == "charge":
                kwh = min(12, kwh + power[stop["station"]] * stop["minutes"] / 60)
                plugged.append(stop)
    assert len(answer["unserved"]) < 150 and len(plugged) > 3
