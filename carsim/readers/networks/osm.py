"""From OpenStreetMap's ways to a network. Every node of a road is a node of the network."""

from array import array
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from carsim.readers.coordinates import DEGREES, Floats
from carsim.readers.ids import as_text
from carsim.readers.networks import tags
from carsim.readers.networks.draft import Draft, Edges, Nodes, check_counts, counted

Ids = NDArray[np.int64]

MAX_HIGHWAYS = 1_000_000
_CONDITIONAL_KEYS = frozenset(f"{key}:conditional" for key in tags.WAY_KEYS)
_KEYS = _CONDITIONAL_KEYS.union(tags.WAY_KEYS)


class Roads:
    """Gathers the ways that cars may use, from XML or PBF."""

    def __init__(self, name: str) -> None:
        self._name = name
        # Ways are many but their sets of tags are few. Each set, or kind, is judged once.
        self._kinds: dict[tuple[tuple[str, str], ...], int] = {}
        self._open: list[tuple[bool, bool]] = []
        self._ways, self._sizes, self._way_kinds, self._refs = (array("q") for _ in range(4))
        self._nodes: set[int] = set()
        self._edges = self._ferries = 0

    def add(self, way: int, nodes: Sequence[int], way_tags: tags.Tags) -> None:
        """Take in a way, if it is a road that is open to cars."""
        if way_tags.get("highway") not in tags.CLASS_KMH:
            self._ferries += way_tags.get("route") == "ferry"
            return
        telling = tuple([item for item in way_tags.items() if item[0] in _KEYS])
        kind = self._kinds.setdefault(telling, len(self._kinds))
        if kind == len(self._open):
            self._open.append(tags.open_directions(way_tags))
        if len(nodes) < 2 or not (directions := sum(self._open[kind])):
            return
        self._ways.append(way)
        self._sizes.append(len(nodes))
        self._way_kinds.append(kind)
        self._refs.extend(nodes)
        self._nodes.update(nodes)
        self._edges += directions * (len(nodes) - 1)
        check_counts(self._name, nodes=len(self._nodes), edges=self._edges)

    def node_ids(self) -> Ids:
        """The nodes of the roads, in order."""
        return np.array(sorted(self._nodes), np.int64)

    def draft(self, format: str, lon: Floats, lat: Floats, barriers: Collection[int]) -> Draft:
        """The network, given where each of `node_ids` lies, or NaN, and which nodes block cars."""
        ways, tails, heads, backward = self._segments()
        speeds, notes = self._speeds(np.asarray(self._way_kinds)[ways], backward)
        ways, ids, present = np.asarray(self._ways)[ways], self.node_ids(), ~np.isnan(lon)
        inside = np.isin(tails, ids[present]) & np.isin(heads, ids[present])
        if cut := len(np.unique(ways[~inside])):
            notes.append(
                f"The extract's edge cuts off {counted(cut, 'way')}; the parts inside are kept."
            )
        if self._ferries:
            notes.append(f"Left out {counted(self._ferries, 'ferry route')}; vehicles take none.")
        ids, ways = ids[present], ways[inside]
        nodes = Nodes(
            as_text(ids),
            lon[present],
            lat[present],
            place=lambda at: f"{self._name}, node {ids[at]}",
            barriers=np.isin(ids, list(barriers)),
        )
        edges = Edges(
            as_text(tails[inside]),
            as_text(heads[inside]),
            lengths=np.full(len(ways), np.nan),
            times=np.full(len(ways), np.nan),
            speeds=speeds[inside],
            place=lambda at: f"{self._name}, way {ways[at]}",
        )
        return Draft(format, nodes, edges, DEGREES, notes)

    def _segments(self) -> tuple[Ids, Ids, Ids, NDArray[np.bool_]]:
        """For each stretch between two nodes, each way that it is open: its road and both ends.

        The last array tells which run against their road. They follow those that run with it.
        """
        refs, sizes = np.asarray(self._refs), np.asarray(self._sizes)
        road = np.repeat(np.arange(len(sizes)), sizes)
        starts = np.flatnonzero(road[:-1] == road[1:])
        is_open = np.array(self._open, bool).reshape(-1, 2)[np.asarray(self._way_kinds)]
        along, against = starts[is_open[road[starts], 0]], starts[is_open[road[starts], 1]][::-1]
        tails, heads = np.append(along, against + 1), np.append(along + 1, against)
        order = np.argsort(road[tails], kind="stable")
        tails, heads = tails[order], heads[order]
        return road[tails], refs[tails], refs[heads], tails > heads

    def _speeds(self, kinds: Ids, backward: NDArray[np.bool_]) -> tuple[Floats, list[str]]:
        kind_tags = [dict(items) for items in self._kinds]
        speeds, notes = tags.speeds(kind_tags, kinds, backward, len(kinds))
        is_conditional = np.array([not _CONDITIONAL_KEYS.isdisjoint(t) for t in kind_tags], bool)
        if count := np.count_nonzero(is_conditional[np.asarray(self._way_kinds)]):
            notes.append(
                f"Rules that hold only at some times, on {counted(int(count), 'way')}, are ignored."
            )
        return speeds, notes
