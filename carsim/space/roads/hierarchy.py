"""A contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008).

Vertices are removed one by one, the least important first. Where a fastest route went through the
removed vertex, a shortcut takes its place. Every fastest route then has an equal that first climbs
to later vertices and then descends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.indices import wide
from carsim.space.roads.heap import Heap, drop_least, new_heap, push
from carsim.space.roads.routes import Floats, Graph
from matchkit.compiled import inner, kernel

OUT, IN = wide(0), wide(1)
MAX_WITNESS_VERTICES = 60
"""A search for another way gives up after this many. That may add a needless shortcut, no more."""
MAX_SHORTCUTS = 100_000
"""For one vertex. Streets need a few thousand at most; a graph with no geography has no bound."""
ROOM_PER_EDGE = 60


class Hierarchy(NamedTuple):
    """Each vertex's edges, by direction. Once it is removed they all lead to later vertices.

    Attributes:
        first: Where each list starts in the last three arrays, by direction and vertex.
        degree: The length of each list.
        room: The length that it can reach before it has to move.
        others: The vertex at each edge's other end.
        seconds: Each edge's time.
        hops: How many of the graph's own edges each stands for.
    """

    first: NDArray[np.int64]
    degree: NDArray[np.int64]
    room: NDArray[np.int64]
    others: NDArray[np.int32]
    seconds: Floats
    hops: NDArray[np.int32]


class _Search(NamedTuple):
    """Room for witness searches. `seconds` counts for a vertex whose `seen_by` is `number[0]`."""

    heap: Heap
    seconds: Floats
    seen_by: NDArray[np.int64]
    number: NDArray[np.int64]


def too_tangled() -> InputError:
    return InputError(
        "the network is too large or too densely linked to route on; cut out a part of it"
    )


def contract(graph: Graph) -> tuple[Hierarchy, NDArray[np.int32]]:
    """The hierarchy, and the vertices in the order in which they were removed."""
    vertices = len(graph.first_edge) - 1
    room = ROOM_PER_EDGE * len(graph.heads)  # Memory that is never written costs nothing.
    first, degree, list_room = np.zeros((3, 2, vertices), np.int64)
    others, hops = np.empty((2, room), np.int32)
    hierarchy = Hierarchy(first, degree, list_room, others, np.empty(room), hops)
    seen_by = np.zeros(vertices, np.int64)
    search = _Search(new_heap(room), np.empty(vertices), seen_by, np.zeros(1, np.int64))
    order, levels = np.zeros((2, vertices), np.int32)
    shortcuts = np.empty((MAX_SHORTCUTS, 2), np.int64)
    if not _contract(graph, hierarchy, search, new_heap(vertices), shortcuts, levels, order):
        raise too_tangled()
    return hierarchy, order


@kernel
def _contract(
    graph: Graph,
    edges: Hierarchy,
    search: _Search,
    queue: Heap,
    shortcuts: NDArray[np.int64],
    levels: NDArray[np.int32],
    order: NDArray[np.int32],
) -> bool:
    """Fill `edges` and `order`. False if the shortcuts do not fit."""
    end, queued = wide(0), wide(0)
    for tail in range(len(order)):
        queued = push(queue, queued, 0.0, tail)
        for edge in range(graph.first_edge[tail], graph.first_edge[tail + 1]):
            end = _link(edges, end, tail, wide(graph.heads[edge]), graph.seconds[edge], wide(1))
    while queued:
        vertex = wide(queue.vertices[0])
        queued = drop_least(queue, queued)
        needed = _find_shortcuts(edges, search, vertex, shortcuts)
        # Priorities go stale as neighbours are removed, so each is checked when its turn comes.
        priority = levels[vertex] + _growth(edges, vertex, shortcuts, needed)
        if queued and priority > queue.keys[0]:
            queued = push(queue, queued, priority, vertex)
            continue
        if needed == MAX_SHORTCUTS:
            return False
        order[len(order) - queued - 1] = vertex
        _unlink(edges, vertex, levels)
        for shortcut in range(needed):
            into, out_of = shortcuts[shortcut, IN], shortcuts[shortcut, OUT]
            seconds = edges.seconds[into] + edges.seconds[out_of]
            hops = edges.hops[into] + edges.hops[out_of]
            tail, head = wide(edges.others[into]), wide(edges.others[out_of])
            end = _link(edges, end, tail, head, seconds, hops)
            if end < 0:
                return False
    return True


@inner
def edges_of(edges: Hierarchy, way: int, vertex: int) -> range:
    return range(edges.first[way, vertex], edges.first[way, vertex] + edges.degree[way, vertex])


@inner
def _find_shortcuts(
    edges: Hierarchy, search: _Search, vertex: int, shortcuts: NDArray[np.int64]
) -> int:
    """List the pairs of edges through this vertex for which no other way is as fast."""
    longest_out, needed = 0.0, 0
    for out_of in edges_of(edges, OUT, vertex):
        longest_out = max(longest_out, edges.seconds[out_of])
    for into in edges_of(edges, IN, vertex):
        _search_around(edges, search, edges.others[into], vertex, edges.seconds[into] + longest_out)
        for out_of in edges_of(edges, OUT, vertex):
            if _found(search, edges.others[out_of]) > edges.seconds[into] + edges.seconds[out_of]:
                shortcuts[needed, IN], shortcuts[needed, OUT] = into, out_of
                needed += 1
                if needed == MAX_SHORTCUTS:
                    return needed
    return needed


@inner
def _search_around(
    edges: Hierarchy, search: _Search, start: int, avoided: int, most_seconds: float
) -> None:
    """Dijkstra's search, cut short."""
    search.number[0] += 1
    search.seconds[start], search.seen_by[start] = 0.0, search.number[0]
    size, settled = push(search.heap, wide(0), 0.0, wide(start)), 0
    while size and settled < MAX_WITNESS_VERTICES:
        seconds, vertex = search.heap.keys[0], wide(search.heap.vertices[0])
        size = drop_least(search.heap, size)
        if seconds > search.seconds[vertex]:
            continue
        settled += 1
        for edge in edges_of(edges, OUT, vertex):
            head, reached = edges.others[edge], seconds + edges.seconds[edge]
            if reached <= most_seconds and head != avoided and reached < _found(search, head):
                search.seconds[head], search.seen_by[head] = reached, search.number[0]
                size = push(search.heap, size, reached, wide(head))


@inner
def _found(search: _Search, vertex: int) -> float:
    return search.seconds[vertex] if search.seen_by[vertex] == search.number[0] else np.inf


@inner
def _growth(edges: Hierarchy, vertex: int, shortcuts: NDArray[np.int64], needed: int) -> float:
    """What removing the vertex adds over what it removes, in edges plus in hops."""
    removed = removed_hops = added_hops = 1
    for way in range(2):
        for edge in edges_of(edges, way, vertex):
            removed, removed_hops = removed + 1, removed_hops + edges.hops[edge]
    for shortcut in range(needed):
        added_hops += edges.hops[shortcuts[shortcut, IN]] + edges.hops[shortcuts[shortcut, OUT]]
    return 4 * (needed / removed + added_hops / removed_hops)


@inner
def _unlink(edges: Hierarchy, vertex: int, levels: NDArray[np.int32]) -> None:
    """Take the vertex out of its neighbours' lists. Its own stay."""
    for way in range(2):
        for edge in edges_of(edges, way, vertex):
            other = wide(edges.others[edge])
            levels[other] = max(levels[other], levels[vertex] + 1)
            edges.degree[1 - way, other] -= 1
            last = edges.first[1 - way, other] + edges.degree[1 - way, other]
            for back in edges_of(edges, 1 - way, other):
                if edges.others[back] == vertex:
                    _copy(edges, last, back)


@inner
def _link(edges: Hierarchy, end: int, tail: int, head: int, seconds: float, hops: int) -> int:
    """Add an edge, or speed one up. Returns the new end of the used room, or -1 if it is full."""
    for way in range(2):
        vertex, other = (tail, head) if way == OUT else (head, tail)
        slot = -1
        for edge in edges_of(edges, way, vertex):
            if edges.others[edge] == other:
                slot = edge
        if slot >= 0 and edges.seconds[slot] <= seconds:
            break
        if slot < 0:
            if edges.degree[way, vertex] == edges.room[way, vertex]:
                end = _move_list(edges, end, way, vertex)
                if end < 0:
                    break
            slot = edges.first[way, vertex] + edges.degree[way, vertex]
            edges.degree[way, vertex] += 1
        edges.others[slot], edges.seconds[slot], edges.hops[slot] = other, seconds, hops
    return end


@inner
def _move_list(edges: Hierarchy, end: int, way: int, vertex: int) -> int:
    room: int = max(4, 2 * edges.room[way, vertex])
    if end + room > len(edges.others):
        return -1
    for position in range(edges.degree[way, vertex]):
        _copy(edges, edges.first[way, vertex] + position, end + position)
    edges.first[way, vertex], edges.room[way, vertex] = end, room
    return end + room


@inner
def _copy(edges: Hierarchy, edge: int, slot: int) -> None:
    edges.others[slot], edges.seconds[slot] = edges.others[edge], edges.seconds[edge]
    edges.hops[slot] = edges.hops[edge]
