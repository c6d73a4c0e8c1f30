"""A made-up town with a river, to try streets without a download."""

import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.errors import InputError, check_path
from carsim.readers.coordinates import METRES_PER_UNIT, Floats
from carsim.readers.samples.trips import FIRST_DAY, in_degrees, rush_hours
from carsim.space.roads.graph import RoadNetwork
from matchkit.io import atomic_write

_COLUMNS, _ROWS = 33, 22
_BLOCK_METRES, _RIVER_METRES = 150, 260
_FIRST_NORTHERN_ROW = 11
_BRIDGE_COLUMNS = (4, 16, 28)
_MAIN_ROWS = (4, 10, 11, 17)
_ONE_WAY_COLUMNS = range(10, 23)
_MAIN_KMH, _SIDE_KMH = 36, 20
# The middle of each district in metres east and north, and how far it spreads.
_HOMES, _ANYWHERE, _WORK = (0, -700, 1600), (0, 0, 1600), (700, 700, 600)
_DEPOT, _CENTRE = (4, 16), (14, 19)  # The row and the column of a corner.
# The night shift comes first, since a smaller fleet takes the first vehicles of the list.
_DAY_SHIFTS = [("06:00", "20:00"), ("05:00", "15:00"), ("14:00", "24:00")]
_SHIFTS = [("20:00", "08:00"), *_DAY_SHIFTS * 3]
_MILE = METRES_PER_UNIT["mile"]


def write_sample_town(
    folder: str | os.PathLike[str], trips: int = 3000, *, seed: int = 0, service: bool = False
) -> None:
    """Write a made-up town: its streets as nodes.csv and edges.csv, and a day as trips.csv.

    The town is 5 km wide. A river with three bridges parts the homes in the south from the centre
    in the north, whose side streets are one-way. The same arguments give the same files.

    Args:
        folder: Where to write. It is made if need be, and is then a path for `load_network`.
        trips: The number of trips.
        seed: Fixes the trips. The streets are always the same.
        service: Also write the files of an electric minibus service: stops.csv, vehicles.csv with
            shifts, chargers.csv, and bookings.csv, which is the same day with a third booked ahead.

    Raises:
        InputError: There are no trips, or one of the files is there with other content.
    """
    check_path("folder", folder)
    if trips < 1:
        raise InputError(f"a sample needs at least one trip, not {trips}")
    xy = _corners()
    edges = _streets(xy)
    ids = np.arange(len(xy))
    network = RoadNetwork(ids, xy, edges["from"], edges["to"], edges["seconds"], edges["metres"])
    lat, lon = in_degrees(*xy.T / _MILE)
    tables = {
        "nodes.csv": pd.DataFrame({"id": ids, "lon": lon, "lat": lat}),
        "edges.csv": edges,
        "trips.csv": _trips(network, trips, np.random.default_rng(seed)),
    }
    if service:
        tables |= _service(tables["nodes.csv"], tables["trips.csv"], seed)
    files = {
        Path(folder, name): table.to_csv(index=False, lineterminator="\n").encode()
        for name, table in tables.items()
    }
    # The names are not the caller's choice, and a real network's files have the same.
    for path, content in files.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(f"{path} is there already; remove it, or name another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        with atomic_write(path) as stream:
            stream.write(content)


def _service(nodes: pd.DataFrame, trips: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    def at(corners: list[tuple[int, int]]) -> dict[str, Floats]:
        rows = nodes.iloc[[row * _COLUMNS + column for row, column in corners]]
        return {axis: rows[axis].to_numpy() for axis in ("lon", "lat")}

    # A stop stands at every third corner, so that no door is farther than about 400 m from one.
    stops = list(itertools.product((1, 4, 7, 10, 11, 14, 17, 20), range(1, _COLUMNS, 3)))
    starts, ends = zip(*_SHIFTS * 2, strict=True)
    vehicles = {
        "id": [f"bus-{number + 1}" for number in range(len(starts))],
        **at([_DEPOT] * len(starts)),
        "seats": 8,
        "shift_start": starts,
        "shift_end": ends,
    }
    chargers = {"id": ["depot", "centre"], **at([_DEPOT, _CENTRE]), "plugs": [4, 2], "kw": [22, 50]}
    return {
        "stops.csv": pd.DataFrame({"id": np.arange(len(stops)) + 1, **at(stops)}),
        "vehicles.csv": pd.DataFrame(vehicles),
        "chargers.csv": pd.DataFrame(chargers),
        "bookings.csv": _bookings(trips, np.random.default_rng([seed, 1])),
    }


def _bookings(trips: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The same trips, of which a third are booked up to three hours ahead on the same day."""
    pickup = trips["pickup_time"].dt.floor("5min")
    ahead = pd.to_timedelta(rng.integers(1800, 3 * 3600, len(trips)), unit="s")
    is_booked = (rng.random(len(trips)) < 1 / 3) & (pickup - ahead >= FIRST_DAY)
    times = {
        "request_time": trips["pickup_time"].mask(is_booked, pickup - ahead),
        "earliest_pickup": pickup.where(is_booked),
    }
    others = trips.drop(columns=["pickup_time", "dropoff_time", "trip_miles"])
    return pd.DataFrame(times).join(others).sort_values("request_time", kind="stable")


def _corners() -> Floats:
    """Metres east and north, row by row. The rows bend with the river, the more the nearer it."""
    row, column = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
    from_river = row - (_FIRST_NORTHERN_ROW - 0.5)
    east = (column - _COLUMNS // 2) * _BLOCK_METRES
    bend = 260 * np.sin(east / 600) * np.exp(-np.abs(from_river) / 6)
    north = from_river * _BLOCK_METRES + np.sign(from_river) * _RIVER_METRES / 2 + bend
    return np.column_stack([east, north])


def _streets(xy: Floats) -> pd.DataFrame:
    edges = []
    for node in range(len(xy)):
        row, column = divmod(node, _COLUMNS)
        if column + 1 < _COLUMNS:
            kmh = _MAIN_KMH if row in _MAIN_ROWS else _SIDE_KMH
            edges += [(node, node + 1, kmh), (node + 1, node, kmh)]
        above = node + _COLUMNS
        kmh = _MAIN_KMH if column in _BRIDGE_COLUMNS else _SIDE_KMH
        ways = [(node, above, kmh), (above, node, kmh)]
        if column in _BRIDGE_COLUMNS or row < _FIRST_NORTHERN_ROW - 1:
            edges += ways
        elif row >= _FIRST_NORTHERN_ROW:
            edges += [ways[column % 2]] if column in _ONE_WAY_COLUMNS else ways
    tails, heads, speeds = np.transpose([edge for edge in edges if max(edge[:2]) < len(xy)])
    metres = np.hypot(*(xy[heads] - xy[tails]).T)
    seconds = metres / speeds * 3.6
    return pd.DataFrame({"from": tails, "to": heads, "metres": metres, "seconds": seconds}).round(1)


def _trips(network: RoadNetwork, count: int, rng: np.random.Generator) -> pd.DataFrame:
    def nodes_in(districts: NDArray[np.int64]) -> NDArray[np.int64]:
        nodes = np.empty(count, np.int64)
        for district, (*middle, spread) in enumerate([_HOMES, _ANYWHERE, _WORK]):
            weights = np.exp(-np.square((network.xy - middle) / spread).sum(axis=1) / 2)
            here = districts == district
            nodes[here] = rng.choice(len(weights), here.sum(), p=weights / weights.sum())
        return nodes

    period, seconds = rush_hours(rng, count)
    ends = nodes_in(period), nodes_in(2 - period)
    ride_seconds = network.seconds(network.ids, network.ids)[ends] * rng.lognormal(0, 0.15, count)
    miles = network.metres(network.ids, network.ids)[ends] / _MILE * rng.lognormal(0, 0.03, count)
    pickup = FIRST_DAY + seconds
    table = pd.DataFrame({"pickup_time": pickup, "dropoff_time": pickup + ride_seconds.astype(int)})
    for side, nodes in zip(("pickup", "dropoff"), ends, strict=True):
        doors = network.xy[nodes] + rng.uniform(-50, 50, (count, 2))
        table[f"{side}_latitude"], table[f"{side}_longitude"] = in_degrees(*doors.T / _MILE)
    passengers = rng.choice([1, 2, 3, 4], count, p=[0.75, 0.17, 0.05, 0.03])
    return table.assign(trip_miles=miles.round(2), passenger_count=passengers)
