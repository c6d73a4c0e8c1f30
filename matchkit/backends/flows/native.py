"""Successive shortest paths with potentials (Ahuja, Magnanti and Orlin 1993, section 9.7).

Each search ends at the first node that is short of flow, or at the root, which takes any amount.
The root then passes its surplus on, to many nodes in each search.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.flows import Flow, FlowSolver, Integers, Network, int64_cost_bits
from matchkit.backends.native.support.heap import Heap, clear, new_heap, pop, push
from matchkit.backends.native.support.state import WORK_SLICE, Array, signed, unsigned
from matchkit.compiled import inner, kernel

_ROOT = 0
_FAR = 2**62
_STUCK = -1


class _Graph(NamedTuple):
    """The residual arcs. Those from `firsts[n]` to `firsts[n + 1]` leave node n."""

    firsts: Array
    heads: Array
    costs: Array
    room: Array
    reverse: Array
    excess: Array
    potentials: Array


class _Search(NamedTuple):
    distances: Array
    arc_into: Array
    settled: Array
    heap: Heap


def _solve(network: Network, costs: Integers) -> Flow | None:
    nodes, arcs = len(network.supplies), 2 * len(costs)
    degrees = np.bincount(np.append(network.tails, network.heads), minlength=nodes)
    graph = _Graph(
        firsts=np.append(0, degrees.cumsum()),
        heads=np.empty(arcs, np.uint32),
        costs=np.empty(arcs, np.int64),
        room=np.empty(arcs, np.int32),
        reverse=np.empty(arcs, np.uint32),
        excess=network.supplies.copy(),
        potentials=np.zeros(nodes, np.int64),
    )
    backward = np.empty(len(costs), np.int64)
    _start(network, costs, graph, graph.firsts.copy(), backward)
    heap = new_heap(nodes)._replace(keys=np.empty(nodes + 2, np.int64))
    search = _Search(np.full(nodes, _FAR), *np.empty((2, nodes), np.int64), heap)
    # A fixed scramble, since rows in a sorted order push each other ever further.
    sources = np.flatnonzero(graph.excess[1:] > 0) + 1
    sources = np.append(sources[(sources * 2654435761 % 2**32).argsort()], _ROOT)
    while len(sources):
        done = _drain(graph, search, sources)
        if done == _STUCK:
            return None
        sources = sources[done:]
    return Flow(graph.room[backward].astype(np.int64), graph.potentials)


@kernel
def _start(network: Network, costs: Array, graph: _Graph, free: Array, backward: Array) -> None:
    """Set potentials at which only arcs from the root gain, and fill those."""
    potentials, has_changed = graph.potentials, True
    while has_changed:
        has_changed = False
        for arc in range(len(costs)):
            tail, needed = network.tails[arc], potentials[network.heads[arc]] - costs[arc]
            if tail != _ROOT and needed > potentials[tail]:
                potentials[tail], has_changed = needed, True
    for arc in range(len(costs)):
        tail, head, capacity = network.tails[arc], network.heads[arc], network.capacities[arc]
        amount = capacity if costs[arc] + potentials[tail] < potentials[head] else 0
        along, back = free[tail], free[head]
        free[tail], free[head], backward[arc] = along + 1, back + 1, back
        graph.heads[along], graph.heads[back] = head, tail
        graph.costs[along], graph.costs[back] = costs[arc], -costs[arc]
        graph.room[along], graph.room[back] = capacity - amount, amount
        graph.reverse[along], graph.reverse[back] = back, along
        graph.excess[tail] -= amount
        graph.excess[head] += amount


@kernel
def _drain(graph: _Graph, search: _Search, sources: Array) -> int:
    """Send on the excess of the first few sources. Returns how many, or `_STUCK`."""
    work = 0
    for done in range(len(sources)):
        source = sources[done]
        while graph.excess[source] > 0:
            if work > WORK_SLICE:
                return done
            before = graph.excess[source]
            work += _send_from(graph, search, source)
            if graph.excess[source] == before:
                return _STUCK
    return len(sources)


@inner
def _send_from(graph: _Graph, search: _Search, source: int) -> int:
    """One Dijkstra search, after which no arc with room has a negative reduced cost.

    Returns:
        The number of arcs that it read.
    """
    distances, potentials, settled = search.distances, graph.potentials, search.settled
    distances[source], settled[0] = 0, source
    # The nodes from `read` to `count` are at the distance `level`, and wait to be read.
    read, count, level, work = 0, 1, 0, 0
    nearest_end, end = _FAR, source
    while graph.excess[source] > 0 and level < nearest_end:
        if read == count:
            if not search.heap.size[0]:
                break
            level = search.heap.keys[1]
            node = pop(search.heap)
            if distances[node] == level:  # Otherwise it has been settled since, at a lower level.
                settled[count], count = node, count + 1
            continue
        node, read = settled[read], read + 1
        if graph.excess[node] < 0:
            _augment(graph, search, source, node)
        base = level + potentials[node]
        work += graph.firsts[node + 1] - graph.firsts[node]
        for arc in range(unsigned(graph.firsts[node]), unsigned(graph.firsts[node + 1])):
            head = graph.heads[arc]
            distance = base + graph.costs[arc] - potentials[head]
            if not (graph.room[arc] > 0) & (distance < min(distances[head], nearest_end)):
                continue
            distances[head], search.arc_into[head] = distance, arc
            if source != _ROOT and (head == _ROOT or graph.excess[head] < 0):
                nearest_end, end = distance, signed(head)
            if distance == level:
                settled[count], count = head, count + 1
            else:
                push(search.heap, signed(head), distance)
    if end != source:
        _augment(graph, search, source, end)
    for node in settled[:count]:
        potentials[node] += distances[node] - level
        distances[node] = _FAR
    for slot in range(1, search.heap.size[0] + 1):
        distances[search.heap.items[slot]] = _FAR
    clear(search.heap)
    return work


@inner
def _augment(graph: _Graph, search: _Search, source: int, end: int) -> None:
    """Send as much as fits along the search's path from `source` to `end`."""
    amount = graph.excess[source] if end == _ROOT else min(graph.excess[source], -graph.excess[end])
    node = end
    while node != source and amount:
        arc = search.arc_into[node]
        amount, node = min(amount, graph.room[arc]), signed(graph.heads[graph.reverse[arc]])
    node = end
    while node != source and amount:
        arc = search.arc_into[node]
        graph.room[arc] -= amount
        graph.room[graph.reverse[arc]] += amount
        node = signed(graph.heads[graph.reverse[arc]])
    graph.excess[source] -= amount
    graph.excess[end] += amount


SOLVER = FlowSolver("min-cost flow", _solve, int64_cost_bits)
