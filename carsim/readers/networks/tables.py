"""Plain tables of nodes and edges. FleetPy's folder is one of these, with stop-only nodes."""

import numpy as np

from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT
from carsim.readers.files import File
from carsim.readers.networks.columns import Columns
from carsim.readers.networks.draft import METRES_PER_SECOND, Draft, Edges, Nodes
from matchkit.io import decode_text

_NODE_ROLES = {
    "id": "id node nodeid nodeindex osmid index",
    "x": "x lon posx xcoord easting",
    "y": "y lat posy ycoord northing",
    "lon": "lon longitude lng long",
    "lat": "lat latitude",
    "stop_only": "isstoponly stoponly",
}
END_ROLES = {
    "from": "from source u fromnode fromnodeid fromid src start startnode tail origin anode",
    "to": "to target v tonode tonodeid toid dst end endnode head destination bnode",
}
_SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "time": 1}


def _with_unit(measures: str, units: str) -> str:
    """Each unit alone and after each measure, as in `km` and `length_km`."""
    return " ".join(f"{m}{unit}" for m in ("", *measures.split()) for unit in units.split())


_EDGE_ROLES = {
    **END_ROLES,
    "m": _with_unit("length distance", "metres meters m"),
    "km": _with_unit("length distance", "km kilometres kilometers"),
    "mile": _with_unit("length distance", "miles mile mi"),
    "ft": _with_unit("length distance", "feet ft"),
    "length": "length distance dist len",
    "seconds": _with_unit("time traveltime duration", "seconds secs sec s"),
    "minutes": _with_unit("time traveltime duration", "minutes mins min"),
    "hours": _with_unit("time traveltime duration", "hours"),
    "time": "traveltime time duration",
    "km/h": _with_unit("speed freespeed maxspeed", "kmh kph"),
    "mph": _with_unit("speed freespeed maxspeed", "mph"),
    "m/s": _with_unit("speed freespeed", "mps") + " speedms",
    "speed": "speed freespeed maxspeed speedlimit",
    "oneway": "oneway directed",
}


def read_nodes(file: File) -> tuple[Nodes, bool]:
    """The nodes of a table, and whether its names say that their coordinates are degrees."""
    table = Columns(file, _NODE_ROLES, "nodes")
    in_degrees = "lon" in table and "lat" in table
    east, north = ("lon", "lat") if in_degrees else ("x", "y")
    table.require("id", east, north)
    x, y = (table.numbers(role, degrees=in_degrees) for role in (east, north))
    stop_only = table.flags("stop_only", otherwise=False) if "stop_only" in table else None
    return Nodes(table.text("id"), x, y, table.place, stop_only), in_degrees


def read_tables(node_file: File, edge_file: File, crs_file: File | None) -> Draft:
    """Read nodes.csv and edges.csv, with the crs.info that may lie beside them."""
    nodes, in_degrees = read_nodes(node_file)
    table = Columns(edge_file, _EDGE_ROLES, "edges")
    table.require("from", "to")
    is_fleetpy = nodes.stop_only is not None
    length = next((unit for unit in METRES_PER_UNIT if unit in table), "length")
    time = next((unit for unit in _SECONDS_PER_UNIT if unit in table), "time")
    speed = next((unit for unit in METRES_PER_SECOND if unit in table), "speed")
    notes, speeds = [], np.full(len(table), np.nan)
    if time not in table:
        speeds = table.numbers(speed, may_be_empty=True)
        speeds = speeds * METRES_PER_SECOND.get(speed, METRES_PER_SECOND["km/h"])
        if speed == "speed" and speed in table:
            notes.append(
                f"{table.title(speed)} is taken as km/h; mph or mps in its name overrides."
            )
    elif time == "time" and not is_fleetpy:
        notes.append(f"{table.title(time)} is taken as seconds.")
    edges = Edges(
        table.text("from"),
        table.text("to"),
        lengths=table.numbers(length),
        seconds=table.numbers(time) * _SECONDS_PER_UNIT[time],
        speeds=speeds,
        place=table.place,
        two_way=~table.flags("oneway", otherwise=True),
        length_unit=length if length in METRES_PER_UNIT else "m" if is_fleetpy else None,
    )
    crs = DEGREES if in_degrees else None
    if crs_file and not in_degrees:
        crs = decode_text(crs_file.start(2**16), name=crs_file.name).strip() or None
    return Draft("FleetPy's tables" if is_fleetpy else "plain tables", nodes, edges, crs, notes)
