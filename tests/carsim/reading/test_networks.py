import bz2
import gzip
import lzma
import shutil
import socket
import threading

import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pyproj
import pytest

from carsim import InputError, load_network
from carsim.space.roads import graph

UTM = "EPSG:32632"
IDS = list(range(1, 17))
ONE_WAY = {(2, 6), (6, 10), (10, 11)}


@pytest.fixture(scope="module")
def streets():
    """Four by four corners, some streets one-way, and a dead end that is to be dropped."""
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(17), 4)
    nodes = pd.DataFrame(
        {"id": [*IDS, 17], "x": 691_000 + 300.0 * column, "y": 5_334_000 + 200.0 * row}
    )
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)
    nodes["lon"], nodes["lat"] = to_degrees.transform(nodes.x, nodes.y)
    pairs = [(4 * a + b + 1, 4 * c + d + 1) for (a, b), (c, d) in nx.grid_2d_graph(4, 4).edges]
    pairs += [(end, start) for start, end in pairs if (start, end) not in ONE_WAY] + [(13, 17)]
    edges = pd.DataFrame(pairs, columns=["from", "to"])
    edges["metres"] = np.where(abs(edges["from"] - edges["to"]) == 1, 310.0, 210.0)
    edges["kmh"] = rng.uniform(20, 60, len(edges)).round(3)
    return nodes, edges.assign(seconds=edges.metres / edges.kmh * 3.6)


def assert_same_routes(network, edges, ids=IDS):
    oracle = nx.from_pandas_edgelist(edges, "from", "to", True, nx.DiGraph)
    routes = dict(nx.all_pairs_dijkstra_path(oracle, weight="seconds"))
    for measure in ("seconds", "metres"):
        expected = [[nx.path_weight(oracle, routes[a][b], measure) for b in ids] for a in ids]
        np.testing.assert_allclose(getattr(network, measure)(ids, ids), expected, rtol=1e-6)


def save_tables(folder, nodes, edges, names=("nodes", "edges")):
    for name, table in zip(names, (nodes, edges), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def plain(folder, nodes, edges):
    return save_tables(folder, nodes[["id", "lon", "lat"]], edges.drop(columns="kmh"))


def fleetpy(folder, nodes, edges, stop_only=()):
    (folder / "crs.info").write_text("epsg:32632")
    nodes = nodes[["id", "x", "y"]].set_axis(["node_index", "pos_x", "pos_y"], axis=1)
    names = ["from_node", "to_node", "distance", "travel_time"]
    edges = edges.drop(columns="kmh").set_axis(names, axis=1)
    return save_tables(folder, nodes.assign(is_stop_only=nodes.node_index.isin(stop_only)), edges)


def gmns(folder, nodes, edges, metres_per_length=1609.344):
    (folder / "config.csv").write_text("long_length,speed,crs\nmile,mph,32632\n")
    nodes = nodes[["id", "x", "y"]].set_axis(["node_id", "x_coord", "y_coord"], axis=1)
    links = edges[["from", "to"]].set_axis(["from_node_id", "to_node_id"], axis=1)
    links = links.assign(length=edges.metres / metres_per_length, free_speed=edges.kmh / 1.609344)
    links["allowed_uses"] = "auto"
    links.loc[len(links)] = 1, 16, 0.7, 90, "walk,bike"
    return save_tables(folder, nodes, links, ("node", "link"))


def matsim(folder, nodes, edges, doctype=""):
    lines = ['<?xml version="1.0"?>', doctype, "<network><nodes>"]
    lines += [f'<node id="{n.id}" x="{n.x}" y="{n.y}"/>' for n in nodes.itertuples()]
    lines += ["</nodes><links>", '<link from="1" to="16" length="1100" freespeed="50" modes="pt"/>']
    lines += [
        f'<link from="{a}" to="{b}" length="{metres}" freespeed="{kmh / 3.6}" modes="bike,car"/>'
        for a, b, metres, kmh, _ in edges.itertuples(index=False)
    ]
    (folder / "network.xml").write_text("\n".join([*lines, "</links></network>"]))
    return folder / "network.xml"


def in_memory(_, nodes, edges):
    streets = nx.MultiDiGraph(crs="epsg:4326")
    streets.add_nodes_from((n.id, {"x": str(n.lon), "y": str(n.lat)}) for n in nodes.itertuples())
    for a, b, metres, kmh, _ in edges.itertuples(index=False):
        streets.add_edge(a, b, length=str(metres), maxspeed="5")  # Parallel, and slower.
        streets.add_edge(a, b, length=str(metres), maxspeed=f"['{kmh - 1}', '{kmh + 1}']")
    return streets


def graphml(folder, nodes, edges):
    nx.write_graphml(in_memory(folder, nodes, edges), folder / "town.graphml")
    return folder / "town.graphml"


def osm(folder, ways):
    """Nodes 1 to 4 lie 0.001° apart on a meridian. Each way is its nodes and its tags."""
    lines = ['<osm version="0.6">']
    lines += [f'<node id="{n}" lat="{48 + n / 1000}" lon="11"/>' for n in range(1, 5)]
    for number, (nodes, tags) in enumerate(ways, 1):
        lines += [f'<way id="{number}">', *(f'<nd ref="{node}"/>' for node in nodes)]
        lines += [f'<tag k="{k}" v="{v}"/>' for k, v in {"highway": "residential", **tags}.items()]
        lines.append("</way>")
    (folder / "map.osm").write_text("\n".join([*lines, "</osm>"]))
    return folder / "map.osm"


@pytest.mark.parametrize("save", [plain, fleetpy, gmns, matsim, graphml, in_memory])
def test_each_format_gives_the_same_routes(tmp_path, streets, save):
    network = load_network(save(tmp_path, *streets))
    assert network.ids.tolist() == IDS
    assert_same_routes(network, streets[1])
    assert "Dropped 1 of 17 nodes" in network.notes[-1]


@pytest.mark.parametrize(("module", "suffix"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
@pytest.mark.parametrize("save", [plain, matsim, graphml])
def test_files_may_be_compressed(tmp_path, streets, save, module, suffix):
    expected = load_network(save(tmp_path, *streets)).fingerprint
    for path in list(tmp_path.iterdir()):
        path.with_name(f"{path.name}.{suffix}").write_bytes(module.compress(path.read_bytes()))
        path.unlink()
    assert load_network(tmp_path).fingerprint == expected


def test_a_zip_or_one_of_the_tables_stands_for_the_folder(tmp_path, streets):
    folder = tmp_path / "town"
    folder.mkdir()
    expected = load_network(fleetpy(folder, *streets)).fingerprint
    archive = shutil.make_archive(tmp_path / "town", "zip", tmp_path, "town")
    assert load_network(archive).fingerprint == expected
    shutil.copytree(folder, folder / "backup")
    assert load_network(folder).fingerprint == expected
    assert load_network(folder / "edges.csv").fingerprint == expected


def test_ids_that_were_saved_as_floats_are_still_whole_numbers(tmp_path, streets):
    nodes, edges = streets
    assert load_network(plain(tmp_path, nodes.astype({"id": float}), edges)).ids.tolist() == IDS


def test_a_route_may_end_at_a_stop_only_node_but_not_pass_through(tmp_path, streets):
    nodes, edges = streets
    network = load_network(fleetpy(tmp_path, nodes, edges, stop_only=[7]))
    others = [node for node in IDS if node != 7]
    assert_same_routes(network, edges[edges["from"] != 7], others)
    through = load_network(fleetpy(tmp_path, nodes, edges))
    assert (network.seconds(others, others) > through.seconds(others, others)).any()
    assert np.array_equal(network.seconds(others, 7), through.seconds(others, 7))
    assert np.array_equal(network.seconds(7, others), through.seconds(7, others))


@pytest.mark.parametrize(("metres", "unit"), [(0.3048, "feet"), (1, "metres"), (1e3, "kilometres")])
def test_lengths_in_another_unit_than_stated_are_caught(tmp_path, streets, metres, unit):
    network = load_network(gmns(tmp_path, *streets, metres_per_length=metres))
    assert_same_routes(network, streets[1])
    assert f"said to be in miles, but fit the coordinates as {unit}" in " ".join(network.notes)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        (1, lambda t: t.assign(metres=t.metres * 20), "lengths contradict its coordinates"),
        (1, lambda t: t.assign(seconds=t.seconds / 60), "times contradict its lengths"),
        (1, lambda t: t.assign(seconds=-t.seconds), r"edges.csv, line 2: .* time is negative"),
        (1, lambda t: t.replace({"to": {2: 99}}), r"edges.csv, line \d+: .* node '99' is not"),
        (1, lambda t: t.replace({"metres": {310.0: "far"}}), r"line \d+: metres .* not 'far'"),
        (1, lambda t: t.drop(columns="to"), "edges.csv needs a column to"),
        (1, lambda t: t[["kmh"]], "edges.csv is empty"),
        (1, lambda t: t[:0], "edges.csv has a header but no edges"),
        (1, lambda t: t[t["from"] < t["to"]], "no two nodes"),
        (0, lambda t: t.replace({"id": {3: 2}}), "nodes.csv, line 4: the node 2 is listed twice"),
        (0, lambda t: t.assign(lon=t.x, lat=t.y), "line 2: .* not a longitude and a latitude"),
    ],
)
def test_a_broken_table_gets_one_line(tmp_path, streets, table, change, message):
    tables = [change(each) if at == table else each for at, each in enumerate(streets)]
    with pytest.raises(InputError, match=message) as raised:
        load_network(plain(tmp_path, *tables))
    assert "\n" not in str(raised.value)


def small_osm(folder, *_):
    return osm(folder, [([1, 2, 3, 4], {})])


@pytest.mark.parametrize("save", [matsim, graphml, small_osm])
def test_a_damaged_file_is_read_or_gets_one_line_with_its_name(tmp_path, streets, save):
    path = save(tmp_path, *streets)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    cuts = [whole[:at] for at in rng.integers(len(whole), size=10)] + [gzip.compress(whole)[:-30]]
    flips = [whole[:at] + b"x" + whole[at + 1 :] for at in rng.integers(len(whole), size=25)]
    for content in cuts + flips:
        path.write_bytes(content)
        try:
            load_network(path)
        except InputError as error:
            assert path.name in str(error) and "\n" not in str(error)
        else:
            assert content in flips


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_EDGES"])
@pytest.mark.parametrize("save", [plain, gmns, matsim, graphml, in_memory, small_osm])
def test_a_network_past_the_limit_is_refused(tmp_path, streets, monkeypatch, save, limit):
    monkeypatch.setattr(graph, limit, 3)
    with pytest.raises(InputError, match=r"over 3 (nodes|edges), the limit"):
        load_network(save(tmp_path, *streets))


@pytest.mark.parametrize("save", [matsim, graphml, small_osm])
def test_a_dtd_is_never_fetched(tmp_path, streets, save):
    path, callers = save(tmp_path, *streets), []
    content = path.read_text().rpartition("?>")[2]
    with socket.create_server(("127.0.0.1", 0)) as server:

        def answer():
            with server.accept()[0] as connection:
                callers.append(connection.recv(4))

        listener = threading.Thread(target=answer, daemon=True)
        listener.start()
        address = "http://{}:{}/network.dtd".format(*server.getsockname())
        path.write_text(f'<!DOCTYPE network SYSTEM "{address}">{content}')
        load_network(path)
        path.write_text(f'<!DOCTYPE network [<!ENTITY more SYSTEM "{address}">]>{content}')
        with pytest.raises(InputError, match="declares the XML entity 'more'"):
            load_network(path)
        with socket.create_connection(server.getsockname()) as own:
            own.sendall(b"test")
        listener.join()
    assert callers == [b"test"]


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({"maxspeed": "70"}, 70),
        ({"maxspeed": "70 km/h"}, 70),
        ({"maxspeed": "25 mph"}, 40.2336),
        ({"maxspeed": "25mph"}, 40.2336),
        ({"maxspeed": "40;60"}, 50),
        ({"maxspeed": "DE:zone20"}, 20),
        ({"maxspeed": "RO:urban"}, 50),
        ({"maxspeed": "walk"}, 7),
        ({"maxspeed": "50", "maxspeed:forward": "70"}, 70),
        ({"maxspeed": "none", "highway": "trunk"}, 80),
        ({"maxspeed": "0"}, 30),
        ({"highway": "living_street"}, 10),
    ],
)
def test_osm_speeds(tmp_path, tags, kmh):
    network = load_network(osm(tmp_path, [([1, 2], tags)]))
    assert network.metres(1, 2).item() == pytest.approx(111.2, abs=0.1)
    assert (network.metres(1, 2) / network.seconds(1, 2)).item() * 3.6 == pytest.approx(kmh)


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        ({}, True, True),
        ({"oneway": "yes"}, True, False),
        ({"oneway": "-1"}, False, True),
        ({"junction": "roundabout"}, True, False),
        ({"highway": "motorway"}, True, False),
        ({"highway": "motorway", "oneway": "no"}, True, True),
        ({"highway": "footway"}, False, False),
        ({"highway": "construction"}, False, False),
        ({"access": "private"}, False, False),
        ({"motor_vehicle": "no"}, False, False),
        ({"access": "no", "motorcar": "yes"}, True, True),
    ],
)
def test_osm_says_which_way_cars_may_drive(tmp_path, tags, forward, backward):
    network = load_network(osm(tmp_path, [([1, 2], tags), ([1, 3, 2], {})]))
    edges = set(zip(network.ids[network.tails], network.ids[network.heads], strict=True))
    assert ((1, 2) in edges, (2, 1) in edges) == (forward, backward)


def test_a_way_cut_off_by_the_extract_keeps_its_parts_in_xml_and_pbf(tmp_path):
    path = osm(tmp_path, [([8, 1, 2, 3, 9, 4], {})])
    with osmium.SimpleWriter(str(tmp_path / "map.pbf")) as writer:
        for item in osmium.FileProcessor(str(path)):
            writer.add(item)
    for network in map(load_network, (path, tmp_path / "map.pbf")):
        assert network.ids.tolist() == [1, 2, 3]
        assert "cuts off 1 way" in " ".join(network.notes)
        assert "residential 30 km/h" in " ".join(network.notes)


@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        ("manhattan", 4091),
        ("munich", 7233),
        ("lima", 2232),
        ("cottbus_network.xml.gz", 4415),
        ("Delft.graphml", 2128),  # Two more are reached only by roads with access=no.
        ("West-Oakland.osm.bz2", 78),
        ("finland.osm.pbf", 648),
    ],
)
def test_public_networks_agree_with_networkx(public_data, name, nodes):
    network = load_network(public_data / "networks" / name)
    assert len(network.ids) == nodes
    source = int(np.flatnonzero(network.usable & ~network.stop_only)[0])
    oracle = nx.MultiDiGraph()
    edges = np.column_stack([network.tails, network.heads, network.edge_seconds])
    oracle.add_weighted_edges_from(edges[~network.stop_only[network.tails]].tolist())
    expected = pd.Series(nx.single_source_dijkstra_path_length(oracle, source))
    found = network.seconds(network.ids[source], network.ids[expected.index.astype(int)])
    np.testing.assert_allclose(found[0], expected, atol=1e-6)
