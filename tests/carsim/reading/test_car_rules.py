"""OpenStreetMap's tags mean the same in every format that carries them."""

import networkx as nx
import pytest

from carsim import InputError, load_network
from tests.carsim.reading.network_files import (
    LONG,
    METRES,
    PLACES,
    ROAD,
    SHORT,
    both_ways,
    geojson,
    graph,
    graphml,
    osm,
    pbf,
    rows,
    save,
    tables,
)

WITH_NODES = [osm, pbf, graph, graphml, tables]


def near(*seconds):
    return pytest.approx(list(seconds), abs=0.05)


@pytest.mark.parametrize("form", [*WITH_NODES, geojson])
@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, SHORT, SHORT),
        ({"oneway": "yes"}, SHORT, LONG),
        ({"oneway": "-1"}, LONG, SHORT),
        ({"junction": "roundabout"}, SHORT, LONG),
        ({"oneway:motor_vehicle": "yes"}, SHORT, LONG),
        ({"oneway": "yes", "oneway:motorcar": "no"}, SHORT, SHORT),
        ({"vehicle:backward": "no"}, SHORT, LONG),
        ({"vehicle:forward": "no", "motorcar": "yes"}, SHORT, SHORT),
        ({"access": "no"}, LONG, LONG),
        ({"service": "driveway"}, LONG, LONG),
        *(({"highway": kind}, LONG, LONG) for kind in ("steps", "track", "busway", "construction")),
        ({"highway": "", "route": "ferry"}, LONG, LONG),
        ({"maxspeed": "25 mph", "maxspeed:backward": "60"}, SHORT * 30 / 40.2336, SHORT / 2),
    ],
)
def test_each_format_has_the_same_rules(tmp_path, form, tags, there, back):
    network = load_network(form(tmp_path, tags))
    if form is geojson:  # Its nodes have no ids, so they are found by where they lie.
        southern = network.xy[:, 1] < network.xy[:, 1].mean() - 100
        ends = network.ids[southern][network.xy[southern, 0].argsort()[[0, -1]]]
        assert network.seconds(ends, ends[::-1]).diagonal().tolist() == near(there, back)
    else:
        assert both_ways(network) == near(there, back)


@pytest.mark.parametrize("form", WITH_NODES)
@pytest.mark.parametrize(
    ("tags", "seconds"),
    [
        *(({"barrier": kind}, LONG) for kind in ("bollard", "block", "bus_trap")),
        ({"barrier": "gate", "access": "private"}, LONG),
        ({"barrier": "gate", "locked": "yes"}, LONG),
        ({"barrier": "gate"}, SHORT),
        ({"barrier": "toll_booth"}, SHORT),
        ({"barrier": "bollard", "motorcar": "yes"}, SHORT),
    ],
)
def test_cars_stop_at_barriers(tmp_path, form, tags, seconds):
    network = load_network(form(tmp_path, {}, tags))
    assert both_ways(network) == near(seconds, seconds)
    assert ("1 barrier" in " ".join(network.notes)) == (seconds == LONG)


@pytest.mark.parametrize(
    ("maxspeed", "kmh"),
    [
        *[("GB:zone20", 32.19), ("NL:rural", 80), ("BE-BRU:urban", 30), ("GB:nsl_single", 96.56)],
        *[("BE-VLG:rural", 70), ("DE:zone:30", 30), ("FR:30", 30), ("CZ:rural", 90)],
    ],
)
def test_a_limit_may_be_its_countrys(tmp_path, maxspeed, kmh):
    network = load_network(osm(tmp_path, {"maxspeed": maxspeed}))
    assert network.seconds(1, 2).item() == pytest.approx(METRES[1, 2] * 3.6 / kmh, rel=1e-3)


def edited(path, old, new):
    path.write_text(path.read_text().replace(old, new))
    return path


@pytest.mark.parametrize("mark", ['action="delete"', 'visible="false"'])
@pytest.mark.parametrize("element", ['<way id="10"', '<node id="2"'])
def test_what_an_editor_has_deleted_is_gone(tmp_path, element, mark):
    path = edited(osm(tmp_path, {}), element, f"{element} {mark}")
    assert both_ways(load_network(path)) == near(LONG, LONG)


@pytest.mark.parametrize("form", [osm, pbf])
def test_ferries_and_rules_for_some_times_get_a_note(tmp_path, form):
    ferry = load_network(form(tmp_path, {"highway": "", "route": "ferry"}))
    assert "Left out 1 ferry route" in " ".join(ferry.notes)
    (tmp_path / "map.pbf").unlink(missing_ok=True)
    timed = load_network(form(tmp_path, {"motor_vehicle:conditional": "no @ (07:00-09:00)"}))
    assert "only at some times, on 1 way" in " ".join(timed.notes)


def test_an_overpass_answer_that_failed_says_so(tmp_path):
    remark = "<remark> runtime error: Query timed out </remark></osm>"
    path = edited(osm(tmp_path, {}), "</osm>", remark)
    assert "Warning: The map may be incomplete" in " ".join(load_network(path).notes)
    path.write_text(f"<osm>{remark}")
    with pytest.raises(InputError, match="Overpass failed: runtime error: Query timed out"):
        load_network(path)


def test_ways_may_carry_their_own_points(tmp_path):
    points = "".join(
        '<nd ref="{}" lon="{}" lat="{}"/>'.format(node, *PLACES[node]) for node in (1, 4, 5, 3)
    )
    path = tmp_path / "map.osm"
    path.write_text(f'<osm><way id="1">{points}<tag k="highway" v="residential"/></way></osm>')
    assert both_ways(load_network(path)) == near(LONG, LONG)


def listed_both_ways(short_tags):
    """As OSMnx lists a two-way street by default."""
    built = graph(None, short_tags)
    for a, b, tags in list(built.edges(data=True)):
        tags.update(oneway=False, reversed=False)
        built.add_edge(b, a, **tags | {"reversed": True})
    return built


def test_a_graph_that_lists_both_directions_gets_no_more():
    built = listed_both_ways({})
    assert len(load_network(built).tails) == 10
    built.remove_edge(2, 1)
    assert both_ways(load_network(built)) == near(SHORT, LONG)
    assert both_ways(load_network(listed_both_ways({"vehicle:backward": "no"}))) == near(
        SHORT, LONG
    )


def test_one_closed_way_closes_the_edge_into_which_it_was_joined():
    for tags in ({"access": ["yes", "no"]}, {"highway": ["residential", "steps"]}):
        assert both_ways(load_network(graph(None, tags))) == near(LONG, LONG)


def test_an_undirected_graph_is_one_way_where_it_says_which_way(tmp_path):
    built = graph(None, {"oneway": True}).to_undirected()
    network = load_network(built)
    assert both_ways(network) == near(SHORT, SHORT)
    assert "Warning: In the edges, oneway looks like a direction" in " ".join(network.notes)
    for a, b, tags in built.edges(data=True):
        tags.update({"from": max(a, b), "to": min(a, b)})
    nx.write_graphml(built, tmp_path / "map.graphml")
    for source in (built, tmp_path / "map.graphml"):
        assert both_ways(load_network(source)) == near(LONG, SHORT)


def test_graphml_has_defaults_and_may_have_a_prefix(tmp_path):
    path = graphml(tmp_path, {"maxspeed": "60"})
    key = 'attr.name="maxspeed" attr.type="string"'
    edited(path, f"{key} />", f"{key}><default>15</default></key>")
    edited(edited(path, "<edge ", "<g:edge\n"), "</edge>", "</g:edge>")
    network = load_network(path)
    assert network.seconds(1, [3, 4])[0].tolist() == near(SHORT / 2, METRES[1, 4] * 3.6 / 15)


@pytest.mark.parametrize(
    ("short", "long", "there", "back"),
    [
        ("-1", "no", LONG, SHORT),
        ("t", "f", SHORT, LONG),
        ("T", "B", LONG, SHORT),  # Geofabrik's shapefiles: towards, forward and both.
        ("F", "B", SHORT, LONG),
    ],
)
def test_a_table_may_have_its_own_words_for_oneway(tmp_path, short, long, there, back):
    table = rows(kmh=30, oneway=[short] * 2 + [long] * 3)
    assert both_ways(load_network(save(tmp_path, table))) == near(there, back)


def test_a_word_for_oneway_that_is_not_known_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: oneway should be true, false or -1, not 'up'"):
        load_network(save(tmp_path, rows(oneway="up")))


def test_a_table_without_classes_may_use_a_tags_name_for_something_else(tmp_path):
    table = rows(oneway="no", kmh=30, route="I-90", access=["no"] * 2 + [""] * 3)
    assert both_ways(load_network(save(tmp_path, table))) == near(LONG, LONG)
    network = load_network(save(tmp_path, table.assign(access="partial"), {"barrier": False}))
    assert both_ways(network) == near(SHORT, SHORT)
    assert "access looks like an access rule" in " ".join(network.notes)


def test_a_class_that_is_not_openstreetmaps_stays_open(tmp_path):
    table = rows(oneway="no", **ROAD).assign(highway="arterial")
    assert both_ways(load_network(save(tmp_path, table))) == near(SHORT, SHORT)
