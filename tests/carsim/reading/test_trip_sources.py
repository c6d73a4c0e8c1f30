"""Trip files as surveys and other simulators write them."""

import numpy as np
import pytest

from carsim import InputError
from tests.carsim.reading.network_files import save

ENDS, THREE_KM = "fromX;fromY;toX;toY", "500000;5500000;503000;5500000"
IN_FIVE_MINUTES = 22.4  # The mph of those three kilometres.


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("departureTime;waitTime;arrivalTime;inVehicleTravelTime", "25201;600;26101;300", {}),
        ("departureTime;waitTime;arrivalTime;travelTime", "25201;600;26101;300", {}),
        ("departureTime;arrivalTime;inVehicleTravelTime", "25201;26101;300", {}),
        ("departure;wait;arrival;minutes", "07:00:01;10;07:15:01;5", {}),
        ("request_time;wait_min;dropoff_time", "07:00:01;10;07:15:01", {}),
        ("dep_time;wait_time;trav_time", "07:00:01;00:10:00;00:15:00", {}),
        ("start_time;wait;end_time", "07:00:01;600;07:15:01", {"columns": "wait=wait"}),
        ("pickup_time;wait;dropoff_time;duration", "07:00:01;600;07:05:01;300", {}),
    ],
)
def test_a_recorded_wait_is_no_driving(load, header, row, options):
    trips = load(f"{header};{ENDS};distance_m\n{row};{THREE_KM};3000\n", unit="m", **options)
    assert trips.city.speeds[0].mph == IN_FIVE_MINUTES


def test_a_wait_that_may_be_part_of_the_ride_gets_a_warning(load):
    trips = load(f"start_time;wait;end_time;{ENDS}\n07:00:01;600;07:15:01;{THREE_KM}\n", unit="m")
    assert "--columns wait=wait" in trips.warnings[0]


def test_numbers_that_may_be_minutes_get_a_warning(load):
    text = f"time;{ENDS}\n7;{THREE_KM}\n1433;{THREE_KM}\n"
    assert "--time-unit" in load(text, unit="m").warnings[0]
    in_minutes = load(text, unit="m", time_unit="minutes")
    assert (in_minutes.warnings, in_minutes.last_time.hour) == ((), 23)
    assert not load(text.replace("1433", "43300"), unit="m").warnings


MIXED = f"dep_time;trav_time;main_mode;{ENDS};distance_m\n" + "".join(
    f"08:00:01;00:{minutes}:00;{mode};{THREE_KM};3000\n"
    for mode, minutes in [("Car", "05"), ("walk", 40), ("walk", 40), ("pt", 20)]
)


def test_trips_of_other_modes_are_flagged_and_do_not_set_the_speed(load):
    trips = load(MIXED, unit="m")
    assert (trips.used, trips.flagged) == (4, {"not by car": 3})
    assert trips.city.speeds[0].mph == IN_FIVE_MINUTES
    assert "(walk 2, car 1, pt 1); choose among them with --modes" in trips.warnings[0]
    assert load(MIXED, unit="m", leave_out="non-car").skipped == {"not by car": 3}


def test_modes_can_be_chosen(load):
    trips = load(MIXED, unit="m", modes="car, PT")
    assert (trips.used, trips.skipped, trips.flagged) == (2, {"other mode": 2}, {})
    with pytest.raises(InputError, match=r"unknown mode 'taxi'.* car, walk, pt"):
        load(MIXED, unit="m", modes="taxi")
    with pytest.raises(InputError, match="no column of modes"):
        load(MIXED.replace("main_mode", "art"), unit="m", modes="car")


def test_unused_columns_are_listed(load):
    trips = load(f"time;{ENDS};fare;vehicle_type\n08:00:01;{THREE_KM};9;bus\n", unit="m")
    assert "Not used in the trips: fare, vehicle_type." in trips.notes
    worded = load(f"time;{ENDS};km\n08:00:01;{THREE_KM};3 km\n", unit="m")
    assert "km holds no number, and was not used." in worded.notes
    assert trips.warnings == (
        "Warning: In the trips, vehicle_type looks like a mode, but was not used.",
    )


@pytest.fixture
def long_street(tmp_path):
    """Nodes 1 and 2 lie 2,224 m apart on a meridian."""
    save(tmp_path, "from,to,kmh,oneway\n1,2,50,no\n")
    (tmp_path / "nodes.csv").write_text("id,lon,lat\n1,10,50\n2,10,50.02\n")
    return tmp_path


def nodes_of(trips):
    day, network = next(trips.requests(None, 0, 0)), trips.space
    node_in = dict(zip(map(tuple, network.cells), network.ids.tolist(), strict=True))
    return [(node_in[*a], node_in[*b]) for a, b in zip(day.origins, day.destinations, strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,treq\n1,2,2024-03-14 09:00:05\n",
        "ID;DEPARTURE;ORIGIN;DESTINATION;ARRIVAL\n0;09:00:05;1;2;09:03:00\n",
        "Stime,Lng,Lat,Etime,ELng,ELat\n09:00:05,10,50,09:03:00,10,50.02\n",
        "stime,slon,slat,etime,elon,elat\n09:00:05,10,50,09:03:00,10,50.02\n",
    ],
)
def test_short_names_are_understood(load, long_street, text):
    trips = load(text, network=long_street)
    assert (str(trips.first_time.time()), nodes_of(trips)) == ("09:00:05", [(1, 2)])
    assert "treq" in text or trips.minutes.recorded_mean == pytest.approx(175 / 60)


def test_a_trip_on_a_long_street_goes_to_its_nearer_end(load, long_street):
    ends = ["50.009,10,50.011,10.001", "50.012,10,50,10", "50.01,10.02,50,10"]
    text = "time,o_lat,o_lon,d_lat,d_lon\n" + "".join(f"08:00:01,{each}\n" for each in ends)
    trips = load(text, network=long_street)
    assert (nodes_of(trips), trips.skipped) == ([(1, 2), (2, 1)], {"too far from any street": 1})


@pytest.mark.parametrize("form", ["POINT ({} {})", "{}.5 {}.5", "{} {}", "({}.0, {}.0)"])
def test_a_point_on_a_plane_has_its_x_first(load, tmp_path, form):
    save(tmp_path, "from,to,metres,kmh,oneway\n1,2,3000,30,no\n")
    (tmp_path / "nodes.csv").write_text("id,x,y\n1,843000,6519000\n2,846000,6519000\n")
    ends = ";".join(form.format(x, 6519000) for x in (843000, 846000))
    text = f"departure;origin;destination\n08:00:02;{ends}\n"
    assert nodes_of(load(text, network=tmp_path)) == [(1, 2)]
    city = load(text, unit="m").city
    assert (city.width > 30, city.height) == (True, 1)


@pytest.mark.parametrize("ids", [[12, 7], ["b", "007"], ["b", None]])
def test_requests_keep_their_own_ids(load, ids):
    lines = [f"0{9 - at}:00:01;{THREE_KM};{each or ''}\n" for at, each in enumerate(ids)]
    trips = load(f"time;{ENDS};request_id\n" + "".join(lines), unit="m")
    assert np.asarray(next(trips.requests(None, 0, 0)).ids).tolist() == ids[::-1]
