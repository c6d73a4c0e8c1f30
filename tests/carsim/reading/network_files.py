"""One small map in every format. From 1 to 3 the short way is by 2, and the long by 4 and 5."""

import json

import networkx as nx
import osmium
import pandas as pd

PLACES = {1: (10, 50), 2: (10.001, 50), 3: (10.002, 50), 4: (10, 50.005), 5: (10.002, 50.005)}
METRES = {(1, 2): 71.47, (2, 3): 71.47, (1, 4): 555.98, (4, 5): 142.93, (5, 3): 555.98}
SHORT, LONG = 17.15, 150.59  # The seconds of the two routes at 30 km/h.
ROAD = {"highway": "residential"}


def both_ways(network):
    """The seconds from 1 to 3, and back."""
    return network.seconds([1, 3], [3, 1]).diagonal().tolist()


def ways(short_tags):
    return [([1, 2, 3], ROAD | short_tags), ([1, 4, 5, 3], ROAD)]


def streets(short_tags):
    """Each street once, with all of its tags, as OSMnx's `all_oneway` and pyrosm list them."""
    return [
        (a, b, {"oneway": "", "length": metres, **ROAD, **(short_tags if 2 in (a, b) else {})})
        for (a, b), metres in METRES.items()
    ]


def osm(folder, short_tags, middle_tags=None):
    def written(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items() if value)

    lines = ['<osm version="0.6">']
    for node, (lon, lat) in PLACES.items():
        tags = written(middle_tags or {}) if node == 2 else ""
        lines.append(f'<node id="{node}" lon="{lon}" lat="{lat}">{tags}</node>')
    for way, (nodes, tags) in enumerate(ways(short_tags), 10):
        refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
        lines.append(f'<way id="{way}">{refs}{written(tags)}</way>')
    (folder / "map.osm").write_text("\n".join([*lines, "</osm>"]))
    return folder / "map.osm"


def pbf(folder, short_tags, middle_tags=None):
    with osmium.SimpleWriter(str(folder / "map.pbf")) as writer:
        for item in osmium.FileProcessor(str(osm(folder, short_tags, middle_tags))):
            writer.add(item)
    return folder / "map.pbf"


def graph(_, short_tags, middle_tags=None):
    built = nx.MultiDiGraph(streets(short_tags), crs="epsg:4326")
    built.add_nodes_from((node, {"x": lon, "y": lat}) for node, (lon, lat) in PLACES.items())
    built.nodes[2].update(middle_tags or {})
    return built


def graphml(folder, short_tags, middle_tags=None):
    nx.write_graphml(graph(folder, short_tags, middle_tags), folder / "map.graphml")
    return folder / "map.graphml"


def tables(folder, short_tags, middle_tags=None):
    edges = [{"u": a, "v": b, **tags} for a, b, tags in streets(short_tags)]
    return save(folder, pd.DataFrame(edges), middle_tags)


def save(folder, edges, middle=None, names=("nodes", "edges")):
    """A folder with the five nodes and these edges, which are a frame or the text of a file."""
    nodes = [
        {"id": node, "lon": lon, "lat": lat, **((middle or {}) if node == 2 else {})}
        for node, (lon, lat) in PLACES.items()
    ]
    pd.DataFrame(nodes).to_csv(folder / f"{names[0]}.csv", index=False)
    text = edges if isinstance(edges, str) else edges.to_csv(index=False)
    (folder / f"{names[1]}.csv").write_text(text)
    return folder


def rows(**columns):
    """A table with a row for each street. A column is one value, or a function of the metres."""
    table = pd.DataFrame(METRES, index=["metres"]).T.rename_axis(["from", "to"]).reset_index()
    metres = table.pop("metres")
    return table.assign(**{k: v(metres) if callable(v) else v for k, v in columns.items()})


def geojson(folder, short_tags):
    return save_lines(folder, [([PLACES[n] for n in nodes], t) for nodes, t in ways(short_tags)])


def save_lines(folder, lines, kind="LineString"):
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": points}, "properties": tags}
        for points, tags in lines
    ]
    content = {"type": "FeatureCollection", "features": features}
    (folder / "map.geojson").write_text(json.dumps(content))
    return folder / "map.geojson"


def matsim(folder, places=PLACES, lengths=METRES, crs=""):
    """Each link is named for its nodes, as `1-2`, and is driven at 10 m/s."""
    stated = f'<attribute name="coordinateReferenceSystem">{crs}</attribute>'
    lines = ["<network>", f"<attributes>{stated}</attributes>", "<nodes>"]
    lines += [f'<node id="{node}" x="{x}" y="{y}"/>' for node, (x, y) in places.items()]
    lines += ["</nodes><links>"] + [
        f'<link id="{a}-{b}" from="{a}" to="{b}" length="{length}" freespeed="10"/>'
        for pair, length in lengths.items()
        for a, b in (pair, pair[::-1])
    ]
    (folder / "network.xml").write_text("\n".join([*lines, "</links></network>"]))
    return folder / "network.xml"


def matsim_street(folder):
    """A two-way street from a to d, a kilometre a link, and a footpath that ends beside b."""
    places = {"a": (0, 0), "b": (1000, 0), "c": (2000, 0), "d": (3000, 0), "park": (1000, 80)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items())
    link = '<link id="{}" from="{}" to="{}" length="1000" freespeed="10" modes="{}"/>'
    links = "".join(link.format(n, *n, "car") for n in ("ab", "ba", "bc", "cb", "cd", "dc"))
    links += link.format("footpath", "a", "park", "walk")
    path = folder / "network.xml"
    path.write_text(f"<network><nodes>{nodes}</nodes><links>{links}</links></network>")
    return path
