"""Files of stops, vehicles and chargers, on streets, on a replay's grid and in a scenario."""

import math
import zipfile

import numpy as np
import pandas as pd
import pytest

from carsim import InputError, load_network, load_trips, write_sample_town
from carsim.cli import worlds
from carsim.cli.options import ServiceOptions
from carsim.readers.coordinates import great_circle_metres
from carsim.study.worlds import trip_input, world_settings

from .network_files import matsim_street
from .trip_files import said

ELECTRIC = {"battery_kwh": 50, "kwh_per_100km": 20}
TRIPS = "time,from_x,from_y,to_x,to_y\n30001,0,300,3000,-400\n30002,1000,900,2000,0\n"


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return load_network(matsim_street(tmp_path_factory.mktemp("street")))


@pytest.fixture
def serve(load, street, tmp_path):
    """Load two trips along the street, with each text that has a line end written to a file."""

    def serve(trips=TRIPS, **options):
        for name, value in options.items():
            if isinstance(value, str) and "\n" in value:
                options[name] = tmp_path / f"{name}.txt"
                options[name].write_text(value)
        electric = ELECTRIC if "chargers" in options else {}
        return load(trips, **{"network": street, **electric, **options})

    return serve


def nodes(records, cells):
    by_cell = dict(zip(map(tuple, records.space.cells.tolist()), records.space.ids, strict=True))
    return [by_cell[tuple(cell)] for cell in cells]


def day_of(records):
    return next(records.requests(None, 0, 0))


@pytest.mark.parametrize(
    "stops",
    [
        "node\na\nd\n",
        "name,X,Y\nwest,0,0\neast,3000,0\nelsewhere,90000,0\n",
        '<transitSchedule><stopFacility id="1" x="0" y="0" linkRefId="ba"/>\n'
        '<stopFacility id="2" x="3000" y="0" linkRefId="cd"/></transitSchedule>',
    ],
)
def test_riders_walk_to_the_nearest_stop_or_have_none(serve, stops):
    records = serve(stops=stops)
    day = day_of(records)
    assert (records.used, records.stops, records.max_walk) == (2, 2, 500)
    assert (nodes(records, day.origins), nodes(records, day.destinations)) == (["a"] * 2, ["d"] * 2)
    np.testing.assert_array_equal(day.walk_metres, [[300, 400], [np.nan, np.nan]])
    assert day.columns["origin_y"].tolist() == [300, 900]
    assert "1 have no stop in reach" in said(records)
    assert day_of(serve(stops=stops, max_walk=1000)).walk_metres[1, 1] == 1000


def test_a_matsim_stop_is_walked_to_where_it_stands_and_served_at_its_link(serve):
    records = serve(stops='<s>\n<stopFacility x="0" y="100" linkRefId="ab"/></s>', max_walk=5000)
    day = day_of(records)
    assert (day.walk_metres[0, 0], nodes(records, day.origins)) == (200, ["b", "b"])
    assert "2 have the same stop at both ends" in said(records)


def test_a_study_notices_a_moved_stop(serve):
    digests = {
        world_settings(serve(stops=f"x,y\n0,{y}\n3000,0\n"), None, {})["trips"]["digest"]
        for y in (0, 10)
    }
    assert len(digests) == 2


@pytest.mark.parametrize(
    "vehicles",
    [
        "id,node,seats,shift_start,shift_end\nv1,b,4,06:00,14:30\nv2,c,8,22:00,30:00\n",
        'id,node,seats,from,until\nv1,b,4,6:00 AM,14:30\nv2,c,8,22:00,"1 day, 6:00:00"\n',
        "Vehicle ID;X;Y;Capacity;Start;End\nv1;990;5;4;6;14,5\nv2;2000;0;8;22;30\n",
        "vehicle,start,seats,start_time,end_min\nv1,b,4,21600,870\nv2,c,8,79200,1800\n",
        '<vehicles><vehicle id="v1" start_link="ab" t_0="21600" t_1="52200" capacity="4"/>\n'
        '<vehicle id="v2" start_link="dc" t_0="79200" t_1="108000.0" capacity="8"/></vehicles>',
    ],
)
def test_vehicles_are_read_in_each_form(serve, vehicles):
    records = serve(vehicles=vehicles)
    fleet = records.fleet
    found = [(each.id, each.seats, each.start, each.end) for each in fleet.vehicles]
    assert found == [("v1", 4, 360, 870), ("v2", 8, 1320, 1800)]
    assert nodes(records, [each.cell for each in fleet.vehicles]) == ["b", "c"]
    assert (fleet.size, fleet.seats, records.warnings) == (2, 8, ())


def test_options_override_the_list_of_vehicles(serve):
    vehicles = "start_node,end_node,seats\na,d,8\nb,,8\n"
    records = serve(vehicles=vehicles, seats=1, fleet=5)
    first, second = records.fleet.vehicles
    assert (records.fleet.size, records.fleet.seats, first.seats, first.end) == (5, 1, None, None)
    assert (nodes(records, [first.end_cell]), second.end_cell) == (["d"], None)
    assert "--seats overrides" in said(records)


@pytest.mark.parametrize(
    ("chargers", "kw"),
    [
        ("id,node,plugs,kw\n7,a,2,50 kW\n7,a,1,7\n8,d,3,7\n9,gone,1,7\n", None),
        ("charging_station_id,charging_units,node_index\n7,50:2;7.0:1,a\n8,50:0;7:3,d\n", None),
        (
            "station_id,x,y,charger_count,charger_id\n7,0,0,2,DCFC\n7,0,0,1,LEVEL_2\n"
            "8,3000,0,3,LEVEL_2\n8,3000,0,9,LEVEL_1\n",
            {"fast": 50, "level2": 7, "level1": 0},
        ),
        ("id,x,y,ev_dc_fast_num,ev_level2_evse_num\n7,0,0,2.0,1\n8,3000,0,,3\n", "7,fast=50"),
    ],
)
def test_a_station_gives_a_charger_for_each_power(serve, chargers, kw):
    records = serve(chargers=chargers, charger_kw=kw)
    found = records.fleet.chargers
    expected = [("7-50kW", 2, 50), ("7-7kW", 1, 7), (8, 3, 7)]
    assert [(each.id, each.plugs, each.kw) for each in found] == expected
    assert nodes(records, [each.cell for each in found]) == ["a", "a", "d"]
    assert ("Left out 1 of the 4" in said(records)) == ("gone" in chargers)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stops": "id,name\n1,a\n"}, "no columns for the stops' places.* id, name"),
        ({"stops": "x,y\n0,0\n1,north\n"}, "line 3: y should be a number, not 'north'"),
        ({"stops": "x,y\n0,0\n1,\n"}, "line 3: one of the two coordinates"),
        ({"stops": "x,y\n"}, "has a header but no stops"),
        ({"stops": "lon,lat\n14.3,51.7\n"}, "--network-crs"),
        ({"stops": "<a>\n<b/></a>"}, "has no <stopFacility>"),
        ({"stops": "node\na\n", "max_walk": -1}, "--max-walk should be from 0"),
        ({"stops": "node\na\n", "network": None, "unit": "m"}, "need --network"),
        ({"max_walk": 100}, "--max-walk needs --stops"),
        ({"vehicles": "id,node\n1,a\n2,z\n"}, "line 3: the vehicle's start is not on"),
        ({"vehicles": "id,node\n1,a\n2,\n"}, "line 3: the vehicle has no place"),
        ({"vehicles": "id,node\n1,a\n1,b\n"}, "line 3: the id '1' is listed twice"),
        ({"vehicles": "node,seats\na,0\n"}, "line 2: seats should be a whole number from 1 to 50"),
        ({"vehicles": "node,shift_end\na,late\n"}, "line 2: shift_end should be a time"),
        ({"vehicles": "node,start,end\na,06:00,06:00\n"}, "line 2: the shift ends when it starts"),
        ({"vehicles": "node,node_id\na,b\n"}, "ambiguous: node may be 'node' or 'node_id'"),
        ({"vehicles": "id,node\n1,a\nTotal,b\n"}, "line 3: the row is a total"),
        ({"vehicles": 'node,end_time\na,"21,600"\n'}, "ambiguous.*without marks for thousands$"),
        ({"chargers": "node,plugs\na,2\n"}, "line 2: .* no power.*--charger-kw 50"),
        ({"chargers": "node,type\na,DCFC\n", "charger_kw": "7,fats=50"}, "did you mean 'fast'"),
        ({"chargers": "node\na\n", "charger_kw": "7,5"}, "--charger-kw should be"),
        ({"chargers": "node,kw\na,50000\n"}, "line 2: kw should be from 0.1 to 10,000 kW"),
        ({"chargers": "node,charging_units\na,fast\n"}, "line 2: the units should be kW:plugs"),
        ({"chargers": "x,y,kw\n90000,0,50\n"}, "line 2: neither this charger nor any other"),
        ({"chargers": "node,kw\na,50\n", "battery_kwh": None}, "also needs --battery-kwh"),
        ({"chargers": "node,kw\na,50\n", "range_miles": 99}, "leave out --range-miles"),
        ({"battery_kwh": 50}, "also needs --kwh-per-100km and --chargers"),
        ({"range_miles": 1}, "range_miles: should be at least the reserve"),
    ],
)
def test_a_fault_gets_one_line_with_its_place(serve, options, message):
    with pytest.raises(InputError, match=message) as error:
        serve(**options)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("on_streets", [False, True])
def test_the_sample_town_walks_as_far_as_on_a_globe(tmp_path, on_streets):
    write_sample_town(tmp_path, 60, service=True)
    stops = pd.read_csv(tmp_path / "stops.csv")
    entrance = {"stop_lon": "", "stop_lat": "", "location_type": 3}
    gtfs = pd.concat([stops.add_prefix("stop_"), pd.DataFrame([entrance])])
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as feed:
        feed.writestr("stops.txt", gtfs.to_csv(index=False))
        feed.writestr("stop_times.txt", "trip_id\n1\n")
    files = {name: tmp_path / f"{name}.csv" for name in ("vehicles", "chargers")}
    network = tmp_path if on_streets else None
    records = load_trips(
        tmp_path / "bookings.csv", network=network, stops=tmp_path / "feed.zip", **files, **ELECTRIC
    )
    day = day_of(records)
    lon, lat = (day.columns[f"origin_{axis}"][:, None] for axis in ("lon", "lat"))
    metres = great_circle_metres(lon, lat, stops.lon.to_numpy(), stops.lat.to_numpy())
    assert day.walk_metres[:, 0] == pytest.approx(metres.min(axis=1), rel=0.005, abs=0.1)
    assert (records.used, records.fleet.size, records.warnings) == (60, 20, ())
    assert records.booked > 10


def test_the_grid_covers_the_service_and_knows_where_its_cells_lie(sample):
    places = pd.DataFrame({"lon": [-30.4, -29.7], "lat": [44.8, 45.2], "kw": 50})
    records = load_trips(sample, vehicles=places[:1], chargers=places[1:], **ELECTRIC)
    day, city = day_of(records), records.city
    cells = np.array([records.fleet.vehicles[0].cell, records.fleet.chargers[0].cell, *day.origins])
    assert ((cells >= 0) & (cells < (city.width, city.height))).all()
    origin, along_x, along_y, crs = records.ground
    lon, lat = (origin + cells @ np.array([along_x, along_y])).T
    true = [np.r_[places[axis], day.columns[f"origin_{axis}"]] for axis in ("lon", "lat")]
    assert great_circle_metres(lon, lat, *true).max() < 0.05 * 1609 * 0.72
    assert (crs, records.angle_degrees != 0) == ("EPSG:4326", True)


def test_stops_do_not_change_the_speed_of_the_records(sample):
    trips, stops = sample.drop(columns="trip_miles"), pd.DataFrame({"lon": [-30], "lat": [45]})
    assert load_trips(trips, stops=stops).city.speeds == load_trips(trips).city.speeds


def test_a_plane_keeps_its_own_unit(serve):
    records = serve(network=None, unit="m", stops="x,y\n0,0\n3000,0\n")
    day, (origin, along_x, along_y, crs) = day_of(records), records.ground
    assert (day.walk_metres[0].tolist(), day.columns["destination_x"][0]) == ([300, 400], 3000)
    centre = origin + day.destinations[0] @ np.array([along_x, along_y])
    assert (centre, crs) == (pytest.approx([3000, 0], abs=41), None)


def test_a_scenario_takes_cells(tmp_path):
    path = tmp_path / "places.csv"
    path.write_text("x,y,seats,kw\n3,4,6,50\n39,0,2,11\n")
    fleet = worlds.scenario("paper", ServiceOptions(vehicles=path, chargers=path, **ELECTRIC)).fleet
    assert [each.cell for each in fleet.vehicles + fleet.chargers] == [(3, 4), (39, 0)] * 2
    assert (fleet.size, fleet.seats) == (2, 6)
    assert worlds.scenario("paper", ServiceOptions(range_miles=math.inf)).fleet.range_miles == 1e9
    path.write_text("x,y\n40,0\n")
    with pytest.raises(InputError, match=r"line 2: .* not in a cell .* 0 to 39"):
        worlds.scenario("paper", ServiceOptions(vehicles=path))
    with pytest.raises(InputError, match=r"^--boarding-seconds should be"):
        worlds.scenario("paper", ServiceOptions(boarding_seconds=-1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trips", "network", "stations", "kw", "plugs"),
    [
        ("munich_400", "munich", "munich", None, 6),
        ("nyc_yellow_2013_tlc", "manhattan", "nyc", "fast=50,level2=0", 24),
        ("nyc_yellow_2013_tlc", "manhattan", "nyc_hive", "fast=50,level2=7", 4300),
    ],
)
def test_public_stations(public_data, trips, network, stations, kw, plugs):
    records = load_trips(
        public_data / f"trips/{trips}.csv",
        network=public_data / "networks" / network,
        chargers=public_data / f"service/{stations}_chargers.csv",
        charger_kw=kw,
        **ELECTRIC,
    )
    assert sum(each.plugs for each in records.fleet.chargers) == plugs


def test_a_study_records_where_the_traffic_comes_from(tmp_path):
    write_sample_town(tmp_path, 40)
    streets = load_network(tmp_path)
    choices = {
        None: {},
        "none": {"network": streets},
        "fitted": {"network": streets, "fit_times": True},
        "by period": {"network": streets.with_periods([0, 30000], factors=[1, 2])},
    }
    for traffic, options in choices.items():
        assert trip_input(load_trips(tmp_path / "trips.csv", **options), None).traffic == traffic
