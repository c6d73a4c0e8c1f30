"""Random one-way streets, a world on them, and their times by NetworkX."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from carsim import DetailedRequests, Fleet, Requests, RoadNetwork

RUSH_STARTS = [400, 700, 715, 1300]


def random_streets(rng, nodes=25, stop_only=0):
    """A one-way ring with chords, and bays that may not be driven through. Ids start at 100."""
    ring = np.arange(nodes - stop_only)
    bays = np.arange(len(ring), nodes)
    tails = np.r_[ring, rng.choice(ring, 2 * nodes), bays, rng.choice(ring, stop_only)]
    heads = np.r_[np.roll(ring, 1), rng.choice(ring, 2 * nodes + stop_only), bays]
    seconds = rng.uniform(5, 100, len(tails))
    ids, xy = 100 + np.arange(nodes), rng.uniform(0, 1500, (nodes, 2))
    metres = seconds * rng.uniform(4, 12, len(tails))
    is_bay = np.arange(nodes) >= len(ring)
    return RoadNetwork(ids, xy, ids[tails], ids[heads], seconds, metres, stop_only=is_bay)


def with_rush_hours(network, rng):
    """Periods so short, and so unlike each other, that many drives cross an edge or several."""
    slower = rng.uniform(0.3, 3, (len(RUSH_STARTS), len(network.tails)))
    return network.with_periods(RUSH_STARTS, slower * network.edge_seconds, [1, 2, 1, 0.5])


def as_clock(seconds):
    return f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:012.9f}"


def lattice(side, draw):
    """A square of two-way streets, whose times come from `draw(8, 20, edges)`."""
    nodes = np.arange(side**2).reshape(side, side)
    streets = [nodes, nodes.T, nodes[:, ::-1], nodes.T[:, ::-1]]
    tails, heads = (np.ravel([street[:, part] for street in streets]) for part in np.s_[:-1, 1:])
    xy, metres = 100 * np.column_stack(np.divmod(nodes.ravel(), side)), np.full(len(tails), 100)
    return RoadNetwork(nodes.ravel(), xy, tails, heads, draw(8, 20, len(tails)), metres)


def fastest_seconds(network):
    """By the ids of the start and of the goal."""
    graph, ids = nx.MultiDiGraph(), network.ids.tolist()
    for tail, head, seconds in zip(network.tails, network.heads, network.edge_seconds, strict=True):
        graph.add_edge(ids[tail], ids[head], weight=seconds)
    bays = set(network.ids[network.stop_only].tolist())

    def from_node(start):
        passable = nx.subgraph_view(graph, filter_edge=lambda u, v, key: u not in bays - {start})
        return nx.single_source_dijkstra_path_length(passable if bays else graph, start)

    return {start: from_node(start) for start in ids}


@dataclass(frozen=True)
class OnStreets:
    """Places are positions in the network's ids. Requests are (second, from, to, passengers)."""

    space: RoadNetwork
    fleet: Fleet
    starts: tuple
    trips: tuple
    name: str = "streets"

    @property
    def city(self):
        return self.space.city()

    @property
    def longest_ride_cells(self):
        return self.city.span_cells

    def place_vehicles(self, rng):
        return self.space.cells[list(self.starts)]

    def requests(self, days, seed, trial):
        seconds, origins, destinations, passengers = map(np.array, zip(*self.trips, strict=True))
        for day in np.unique(seconds // 86_400).astype(int):
            today, cells = seconds // 86_400 == day, self.space.cells
            clock = seconds[today] % 86_400
            plain = Requests(
                day, (clock // 30).astype(int), cells[origins[today]], cells[destinations[today]]
            )
            yield DetailedRequests.of(plain, seconds=clock, passengers=passengers[today])


def on_streets(network, starts, trips, **fleet):
    fleet = Fleet(size=len(starts), **{"range_miles": 1e9, **fleet})
    return OnStreets(network, fleet, tuple(starts), tuple(sorted(trips, key=lambda trip: trip[0])))
