"""Files of times that change through the day."""

import numpy as np
import pandas as pd
import pytest

from carsim import InputError, load_network, load_trips
from tests.carsim.reading.network_files import LONG, METRES, SHORT, matsim, osm, rows, save

OWN = METRES[1, 2] * 3.6 / 30


def through_the_day(network, *times, start=1, goal=2):
    return pytest.approx([network.seconds(start, goal, at=at).item() for at in times], rel=0.002)


@pytest.fixture
def town(tmp_path):
    (tmp_path / "base").mkdir()
    return save(tmp_path / "base", rows(oneway="no", metres=lambda m: m, kmh=30))


@pytest.fixture
def timed(tmp_path, town):
    def timed(text, network=town):
        (tmp_path / "times.csv").write_text(text)
        return load_network(network, travel_times=tmp_path / "times.csv")

    return timed


@pytest.mark.parametrize(
    ("text", "at_3", "at_8", "at_12", "at_17"),
    [
        ("from,to,08:00,17:00\n1,2,20,30\n", 30, 20, 20, 30),
        ("from,to,5:00 PM,8:00 AM\n1,2,30,20\n", 30, 20, 20, 30),
        ("from,to,00:00,08:00,12:00,17:00\n1,2,5,20,,0\n", 5, 20, OWN, OWN),
        ("from,to,08:00\n1,2,25\n1,2,20\n", 20, 20, 20, 20),
        ("u,v,minutes_08,minutes_17\n1,2,0.5,1\n", 60, 30, 30, 60),
        ("u,v,speed_kph_0800,speed_kph_1700\n1,2,15,10\n", 3 * OWN, 2 * OWN, 2 * OWN, 3 * OWN),
        ("from,to,time,seconds\n1,2,08:00,20\n1,2,17:00,30\n", 30, 20, 20, 30),
        ("from,to,start,seconds\n1,2,28800,20\n1,2,61200,30\n", 30, 20, 20, 30),
        ("start,end,0,8,9,10,11,12,13,14,15,16,17,18\n1,2,5,20,,,,,,,,,30,\n", 5, 20, OWN, 30),
        ("from,to,hour,seconds\n1,2,8,10\n1,2,8,30\n1,2,17,30\n", OWN, 20, OWN, 30),
        ("from,to,kmh\n1,2,15\n", 2 * OWN, 2 * OWN, 2 * OWN, 2 * OWN),
        ("start,factor\n08:00,2\n17:00,3\n", 3 * OWN, 2 * OWN, 2 * OWN, 3 * OWN),
        ("hour,speed_factor\n8,0.5\n", OWN, 2 * OWN, OWN, OWN),
        ("simulation_time,travel_time_factor\n28800,2\n61200,3\n", OWN, 2 * OWN, 2 * OWN, 3 * OWN),
    ],
)
def test_each_form_of_table_gives_its_times(timed, text, at_3, at_8, at_12, at_17):
    network = timed(text)
    assert [at_3, at_8, at_12, at_17] == through_the_day(
        network, "03:00", "08:00", "12:00", "17:00"
    )
    assert network.seconds(1, 2).item() == pytest.approx(OWN)
    if "factor" not in text:
        assert through_the_day(network, "08:00", start=2, goal=1) == [OWN]


def test_an_edge_table_may_have_a_column_for_each_hour(tmp_path):
    hours = {f"{hour:02}:00": lambda m, hour=hour: m / (2 + hour) for hour in range(24)}
    network = load_network(save(tmp_path, rows(oneway="no", **hours)))
    expected = [METRES[1, 2] / 2, METRES[1, 2] / 10]
    assert expected == through_the_day(network, "00:10", "08:10", start=2, goal=1)
    assert network.seconds(1, 2).item() == pytest.approx(np.mean(METRES[1, 2] / np.arange(2, 26)))


def test_a_speed_between_junctions_holds_for_all_the_edges_between(tmp_path, timed):
    header = "year,day,hour,osm_way_id,osm_start_node_id,osm_end_node_id,speed_mph_mean\n"
    days = f"2020,1,8,10,1,3,{10 / 1.609344}\n2020,2,8,10,1,3,{30 / 1.609344}\n2020,2,8,9,7,8,20\n"
    network = timed(header + days, osm(tmp_path, {}))
    assert through_the_day(network, "08:30", "09:00", goal=3) == [2 * SHORT, SHORT]
    assert "1 name no edge" in " ".join(network.notes)


@pytest.mark.parametrize("given", ["dynamics.csv", "."])
def test_fleetpys_folders_change_the_edges_that_they_list(tmp_path, town, given):
    for folder, row in ("28800", "1,2,20"), ("61200", "2,3,40"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "edges_td_att.csv").write_text(f"from_node,to_node,edge_tt\n{row}\n")
    listing = "simulation_time,travel_time_folder\n28800,28800\n61200,61200\n90000,later\n"
    (tmp_path / "dynamics.csv").write_text(listing)
    assert "only with --travel-times" in " ".join(load_network(tmp_path).notes)
    network = load_network(tmp_path, travel_times=tmp_path / given)
    assert through_the_day(network, "03:00", "08:00", "17:00", goal=3) == [SHORT, 20 + OWN, 60]
    assert ("24:00 or later" in " ".join(network.notes)) == (given != ".")


def events(*changes):
    return "<networkChangeEvents>{}</networkChangeEvents>".format(
        "".join(
            f'<networkChangeEvent startTime="{time}"><link refId="1-2"/><link refId="rail"/>'
            f'<freespeed type="{kind}" value="{value}"/></networkChangeEvent>'
            for time, kind, value in changes
        )
    )


def test_matsims_events_act_on_the_speed_that_holds(tmp_path, timed):
    changes = [("12:00:00", "scaleFactor", 0.5), ("08:00", "absolute", 4), (61200, "offset", 3)]
    network = timed(events(*changes, ("20:00:00", "absolute", 0)), matsim(tmp_path))
    expected = [METRES[1, 2] / speed for speed in (10, 4, 2, 5)]
    assert expected == through_the_day(network, "03:00", "08:00", "12:00", "17:00")
    assert through_the_day(network, "21:00", goal=3) == [LONG / 1.2]


def test_very_many_events_are_merged_into_quarter_hours(tmp_path, timed):
    changes = [(60 * minute, "absolute", 2 + minute / 100) for minute in range(200)]
    network = timed(events(*changes), matsim(tmp_path))
    assert len(network.period_starts) == 14
    assert "periods of 15 minutes" in " ".join(network.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,08:00\n1,2,-5\n", "line 2: 08:00 should be a number of at least 0"),
        ("from,to,08:00\n1,2,slow\n", "line 2: 08:00 should be a number, not 'slow'"),
        ("from,to,08:00\n7,8,20\n", "no row names an edge .* line 2, from 7 to 8"),
        ("from,to,08:00\n1,2,0\n", "gives no time for any edge"),
        ("from,to,08:00\n1,2,0.1\n", "times contradict its lengths"),
        ("from,to,08:00,8:00\n1,2,9,9\n", "two columns for the period from 08:00"),
        ("from,to,morning\n1,2,20\n", "needs the columns from and to, with .* It has from, to, m"),
        ("from,to,hour,seconds\n1,2,-1,20\n", "line 2: hour should be a time of day"),
        ("start,factor\n08:00,0\n", "line 2: factor should be a number above 0"),
        ("start,factor\n08:00,120\n", "times contradict its lengths"),
        ("start,factor\n08:00,1\n08:00,2\n", "line 3: start should be a time that no other row"),
        ("simulation_time,travel_time_folder\n0,gone\n", "cannot read .*gone"),
        (events(("08:00", "absolute", 4)), "needs the path of their network.xml"),
    ],
)
def test_a_faulty_file_gets_one_line(timed, text, message):
    with pytest.raises(InputError, match=message):
        timed(text)


def test_manhattans_hours_agree_with_scipy(public_data):
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    folder = public_data / "networks" / "manhattan"
    path = public_data / "travel-times" / "manhattan_weekday.csv"
    edges = pd.read_csv(folder / "edges.csv").merge(pd.read_csv(path), on=["from", "to"])
    seconds = edges["17:00"].where(edges["17:00"] > 0, edges["seconds"])
    expected = dijkstra(csr_array((seconds, (edges["from"], edges["to"]))), indices=1)[1:]
    goals = np.flatnonzero(expected < 3000) + 1
    found = load_network(folder, travel_times=path).seconds(1, goals, at="17:00")[0]
    np.testing.assert_allclose(found, expected[goals - 1], atol=0.01)


@pytest.fixture
def rides():
    """Forty rides at 08:00 that take twice their route's time, and ten at 12:00 that take half."""
    start = np.append(8 * 3600 + np.arange(40) * 61, 12 * 3600 + np.arange(10) * 61)
    seconds = np.where(start < 12 * 3600, 2 * SHORT, SHORT / 2)
    seconds[0] = 5000
    return pd.DataFrame({"rq_time": start, "start": 1, "end": 3, "seconds": seconds})


def test_a_factor_for_each_hour_is_offered_and_fitted(town, rides):
    assert "1.69 times as long as their routes; --fit-times" in " ".join(
        load_trips(rides, network=town).notes
    )
    trips = load_trips(rides, network=town, fit_times=True)
    overall = (39 * 2 + 10 / 2) / 49
    assert [2 * SHORT, overall * SHORT] == through_the_day(trips.space, "08:30", "12:30", goal=3)
    expected = SHORT * (40 * 2 + 10 * overall) / 50 / 60
    assert trips.minutes.simulated_mean == pytest.approx(expected, rel=0.002)


def test_trips_take_travel_times_for_a_path_or_a_network(tmp_path, town, rides, timed):
    expected, path = timed("from,to,08:00,12:00\n1,2,20,30\n"), tmp_path / "times.csv"
    for network in (town, load_network(town)):
        trips = load_trips(rides, network=network, travel_times=path)
        assert trips.space.fingerprint == expected.fingerprint
    for options, message in [
        ({"travel_times": path}, "--travel-times needs --network"),
        ({"fit_times": True}, "--fit-times needs --network"),
        ({"network": expected, "fit_times": True}, "would replace the travel times"),
        ({"network": town, "fit_times": True, "columns": "seconds="}, "needs the rides' durations"),
    ]:
        with pytest.raises(InputError, match=message):
            load_trips(rides, **options)
