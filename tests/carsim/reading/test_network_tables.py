"""Tables of edges as other programs write them, with their units, and the formats built on them."""

import pyproj
import pytest

from carsim import InputError, load_network
from tests.carsim.reading.network_files import (
    LONG,
    METRES,
    PLACES,
    SHORT,
    both_ways,
    matsim,
    rows,
    save,
    save_lines,
)

MILE = 1609.344
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
ON_A_PLANE = {node: TO_UTM(*place) for node, place in PLACES.items()}


def near(*seconds):
    return pytest.approx(list(seconds), rel=0.005)


def notes_of(network):
    return " ".join(network.notes)


def gmns(folder, middle=None, **columns):
    table = rows(**{"directed": False, "length": lambda m: m, "free_speed": 30} | columns)
    table = table.rename(columns={"from": "from_node_", "to": "to_node_id"})
    return save(folder, table, middle, ("node", "link"))


@pytest.mark.parametrize(
    "columns",
    [
        {"length": lambda m: m / MILE, "speed": 30 / 1.609344},
        {"feet": lambda m: m / 0.3048, "speed": 30 / 1.609344},
        {"length": lambda m: m / 1000, "speed": 30},
        {"length": lambda m: m, "freespeed": 8.3333},
        {"length": lambda m: m / MILE, "time": lambda m: m / 500},
        {"length": lambda m: m, "travel_tim": lambda m: m / 30_000},
        {"metres": lambda m: m, "speed": "18.64 mph"},
    ],
)
def test_units_are_inferred_together(tmp_path, columns):
    network = load_network(save(tmp_path, rows(oneway="no", **columns)))
    assert both_ways(network) == near(SHORT, SHORT)
    assert ("no unit" in notes_of(network)) == ("metres" not in columns)


def test_some_impossible_speeds_get_a_warning(tmp_path):
    table = rows(oneway="no", seconds=[9, 9, 1, 17, 67])
    assert "Warning: By length, 40% of the edges" in notes_of(load_network(save(tmp_path, table)))


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        ("modes", "a mode"),
        ("two_way", "a direction"),
        ("DIR", "a direction"),
        ("isClosed", "an access rule"),
        ("peak_time", "a time"),
        ("street_name", None),
    ],
)
def test_no_column_is_ignored_in_silence(tmp_path, column, kind):
    network = load_network(save(tmp_path, rows(oneway="no", **{column: 1})))
    assert f"Not used in edges.csv: {column}." in network.notes
    warnings = [note for note in network.notes if note.startswith("Warning")]
    expected = f"Warning: In edges.csv, {column} looks like {kind}, but was not used."
    assert warnings == ([expected] if kind else [])


@pytest.mark.parametrize(
    ("columns", "there", "back"),
    [
        ({"cost_s": 7, "reverse_cost_s": 9}, 14, 18),
        ({"cost_s": 7, "reverse_cost_s": [-7, -7, 9, 9, 9]}, 14, 27),
        ({"cost_s": [-1, -1, 7, 7, 7], "reverse_cost_s": 9}, 21, 18),
        ({"kmh": 30, "cost": 1, "reverse_cost": [1e6, 1e6, 1, 1, 1]}, SHORT, LONG),
    ],
)
def test_pgrouting_has_a_cost_for_each_direction(tmp_path, columns, there, back):
    assert both_ways(load_network(save(tmp_path, rows(**columns)))) == near(there, back)


def test_a_two_way_row_is_doubled_unless_its_twin_is_listed(tmp_path):
    twins = "from,to,metres,seconds,oneway\n1,3,143,10,no\n3,1,143,20,no\n"
    assert both_ways(load_network(save(tmp_path, twins))) == [10, 20]
    parallel = twins.replace("143,20", "200,20")
    assert both_ways(load_network(save(tmp_path, parallel))) == [10, 10]


def test_gmns_in_miles_is_in_mph_unless_it_has_times_of_its_own(tmp_path):
    in_miles = {"length": lambda m: m / MILE, "free_speed": 30}
    assert both_ways(load_network(gmns(tmp_path, **in_miles)))[0] == pytest.approx(10.66, abs=0.01)
    assert both_ways(load_network(gmns(tmp_path, **in_miles, VDF_fftt1=0.5))) == near(60, 60)


def test_chicago_has_its_own_times(public_data):
    network = load_network(public_data / "networks" / "chicago-sketch")
    assert network.seconds(550, 548).item() == pytest.approx(2.728 * 60)


@pytest.mark.parametrize(
    ("column", "cell", "seconds"),
    [
        ("allowed_us", "WALK, BIKE", LONG),
        ("allowed_uses", "bus, hov3+", SHORT),
        ("allowed_uses", "motorised", SHORT),
        ("allowed_uses", "vehicles", LONG),
        ("facility_t", "RAIL", LONG),
        ("facility_type", "Sidewalk", LONG),
        ("link_type_name", "light_rail", LONG),
        ("facility_type", "arterial with bike lane", SHORT),
        ("VDF_fftt1", 0, SHORT),
    ],
)
def test_gmns_says_which_links_are_for_cars(tmp_path, column, cell, seconds):
    groups = 'use_group,uses\nmotorised,"bus,private"\nprivate,sov\nvehicles,"bus,truck"\n'
    (tmp_path / "use_group.csv").write_text(groups)
    network = load_network(gmns(tmp_path, **{column: [cell] * 2 + [""] * 3}))
    assert both_ways(network) == near(seconds, seconds)


def test_parallel_undirected_links_are_each_two_way(tmp_path):
    links = "from_node_id,to_node_id,directed,length,free_speed\n1,3,0,143,10\n3,1,0,143,30\n"
    assert both_ways(load_network(save(tmp_path, links, names=("node", "link")))) == near(
        SHORT, SHORT
    )


def test_no_route_passes_through_a_zone(tmp_path):
    network = load_network(gmns(tmp_path, {"node_type": "centroid"}))
    assert network.seconds(1, [2, 3])[0].tolist() == near(SHORT / 2, LONG)
    network = load_network(gmns(tmp_path, {"zone_id": 2}))
    assert both_ways(network) == near(SHORT, SHORT)
    assert "--avoid-zones" in notes_of(network)
    assert both_ways(load_network(tmp_path, avoid_zones=True)) == near(LONG, LONG)


def test_lengths_in_degrees_are_refused(tmp_path):
    path = matsim(tmp_path, lengths={(1, 4): 0.005, (4, 5): 0.002, (5, 3): 0.005})
    with pytest.raises(InputError, match="Lengths in degrees cannot be used"):
        load_network(path)


@pytest.mark.parametrize(
    ("name", "code"), [("WGS84_UTM33N", 32633), ("WGS84_UTM35S", 32735), ("CH1903_LV03_Plus", 2056)]
)
def test_matsims_names_for_projections_are_read(tmp_path, name, code):
    x, y = (2_600_000, 1_200_000) if code == 2056 else (500_000, 5_500_000)
    path = matsim(tmp_path, {1: (x, y), 3: (x + 100, y)}, {(1, 3): 100}, name)
    assert load_network(path).crs == f"EPSG:{code}"


def tntp(folder, first_through, unit=1):
    """Lengths are in miles and times in minutes. `unit` is the metres in a unit of x and y."""
    lines = ["<NUMBER OF ZONES> 2", f"<FIRST THRU NODE> {first_through}", "<NUMBER OF LINKS> 10"]
    lines += ["<END OF METADATA>", "", "~\tInit node\tTerm node\tCapacity\tLength\tFFT\tB\t;"]
    lines += [
        f"\t{a}\t{b}\t900\t{metres / MILE}\t{metres / 500}\t0.15\t4\t0\t0\t1\t;"
        for pair, metres in METRES.items()
        for a, b in (pair, pair[::-1])
    ]
    (folder / "Town_net.tntp").write_text("\n".join(lines))
    nodes = [f"{node}\t{x / unit}\t{y / unit}\t;" for node, (x, y) in ON_A_PLANE.items()]
    (folder / "Town_node.tntp").write_text("\n".join(["Node\tX\tY\t;", *nodes]))
    return folder / "Town_net.tntp"


@pytest.mark.parametrize("unit", [1, 0.3048])
def test_tntp_is_read(tmp_path, unit):
    network = load_network(tntp(tmp_path, 1, unit))
    assert both_ways(network) == near(SHORT, SHORT)
    assert network.metres(1, 4).item() == pytest.approx(METRES[1, 4])
    assert load_network(tmp_path).fingerprint == network.fingerprint
    assert both_ways(load_network(tntp(tmp_path, 3, unit))) == near(LONG, LONG)
    (tmp_path / "Town_node.tntp").unlink()
    with pytest.raises(InputError, match=r"no coordinates; .* NAME_node\.tntp"):
        load_network(tmp_path)


@pytest.mark.parametrize("places", [PLACES, ON_A_PLANE])
def test_lines_that_name_their_nodes_keep_them_and_their_bends(tmp_path, places):
    bend = [places[node] for node in (1, 4, 5, 3)]
    network = load_network(save_lines(tmp_path, [(bend, {"u": 1, "v": 3})]))
    assert network.ids.tolist() == [1, 3]
    assert both_ways(network) == near(LONG, LONG)


def test_other_lines_meet_at_their_points_and_share_out_their_time(tmp_path):
    parts = [[PLACES[1], PLACES[4]], [PLACES[4], PLACES[5], PLACES[3]]]
    lines = [(parts, {"seconds": LONG}), ([[PLACES[4], PLACES[2]]], {"seconds": 500})]
    network = load_network(save_lines(tmp_path, lines, "MultiLineString"))
    assert network.seconds(0, [1, 3, 4])[0].tolist() == near(66.7, LONG, 566.7)


@pytest.mark.parametrize(
    ("points", "kind", "message"),
    [
        ([[10, 50], ["east", 50]], "LineString", "feature 1: the line is malformed"),
        ([[10, 50], [float("nan"), 50]], "LineString", "feature 1: .* no usable coordinates"),
        ([10, 50], "Point", "without a LineString"),
    ],
)
def test_faulty_lines_are_refused(tmp_path, points, kind, message):
    with pytest.raises(InputError, match=message):
        load_network(save_lines(tmp_path, [(points, {})], kind))
