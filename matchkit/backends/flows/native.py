"""Successive shortest paths with potentials (Ahuja, Magnanti and Orlin 1993, section 9.7).

The root takes or gives any amount, which keeps the searches short: first each node's excess goes to
the nearest node that can take it, and then, with all arcs turned round, each node's deficit.

Where the searches still grow long, as when all rows want the same columns, a few phases of cost
scaling (Goldberg and Tarjan 1990) move the potentials most of the way first.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.flows import Flow, FlowSolver, Integers, Network, int64_cost_bits
from matchkit.backends.native.support.heap import Heap, clear, new_heap, pop, push
from matchkit.backends.native.support.state import WORK_SLICE, Array, scrambled, signed, unsigned
from matchkit.compiled import inner, uncounted_kernel

_ROOT = 0
_FAR = 2**62
# These count readings of all the arcs. Random costs take a few, and cost scaling some hundreds.
_READINGS_BEFORE_SCALING, _READINGS_OF_A_PHASE = 12, 500
_SCALING_FACTOR = 4
_LEFT_BY_A_PHASE = 0.01  # Units of excess for each node. The last few would take most time.


class _Graph(NamedTuple):
    """The residual arcs. Those from `firsts[n]` to `firsts[n + 1]` leave node n."""

    firsts: Array
    heads: Array
    costs: Array
    room: Array
    reverse: Array
    excess: Array
    potentials: Array

    def turned(self) -> "_Graph":
        """The same flow with every arc the other way round, so that a deficit is an excess."""
        room, excess = self.room[self.reverse], -self.excess
        return self._replace(
            costs=-self.costs, room=room, excess=excess, potentials=-self.potentials
        )


class _Search(NamedTuple):
    distances: Array
    arc_into: Array
    settled: Array
    heap: Heap


class _StuckError(Exception):
    """Some node's excess can go nowhere."""


def _solve(network: Network, costs: Integers, start: Flow | None) -> Flow | None:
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
    if start is None or start.potentials is None:
        amounts = np.zeros(len(costs), np.int64)
        _lift_potentials(network, costs, graph.potentials)
    else:
        amounts, graph.potentials[:] = start
    backward = np.empty(len(costs), np.int64)
    _lay_out(network, costs, amounts, graph, graph.firsts.copy(), backward)
    try:
        graph, is_done = _settle(graph, _READINGS_BEFORE_SCALING * arcs)
        if not is_done:
            _scale_costs(graph)
            graph, _ = _settle(graph, _FAR)
    except _StuckError:
        return None
    return Flow(graph.room[backward].astype(np.int64), graph.potentials)


def _settle(graph: _Graph, budget: int) -> tuple[_Graph, bool]:
    """The graph with every node in balance, and whether the budget of arcs to read was enough."""
    _fill_gainful(graph, 0)
    nodes = len(graph.excess)
    heap = new_heap(nodes)._replace(keys=np.empty(nodes + 2, np.int64))
    search = _Search(
        np.full(nodes, _FAR), np.empty(nodes, np.int64), np.empty(nodes, np.int64), heap
    )
    for _ in range(2):
        sources = scrambled(np.flatnonzero(graph.excess[1:] > 0) + 1)
        while len(sources) and budget > 0:
            done, work = _drain(graph, search, sources, min(budget, WORK_SLICE))
            if done < 0:
                raise _StuckError
            sources, budget = sources[done:], budget - work
        graph = graph.turned()
    return graph, not graph.excess.any()


def _scale_costs(graph: _Graph) -> None:
    """Bring the potentials close to the best. This only saves time, so it may stop anywhere."""
    nodes = len(graph.excess)
    tails = np.arange(nodes).repeat(np.diff(graph.firsts))
    reduced = graph.costs + graph.potentials[tails] - graph.potentials[graph.heads]
    step = int(np.abs(reduced[:: len(reduced) // 1000 + 1]).mean())
    finest, queue = max(step // (2 * nodes), 1), np.empty(nodes, np.int64)
    while (step := step // _SCALING_FACTOR) >= finest:
        _fill_gainful(graph, step)
        _push_and_relabel(
            graph, step, queue, int(_LEFT_BY_A_PHASE * nodes), _READINGS_OF_A_PHASE * len(reduced)
        )


@uncounted_kernel
def _lift_potentials(network: Network, costs: Array, potentials: Array) -> None:
    """Set potentials at which only arcs from the root have a negative reduced cost."""
    has_changed = True
    while has_changed:
        has_changed = False
        for arc in range(len(costs)):
            tail, needed = network.tails[arc], potentials[network.heads[arc]] - costs[arc]
            if tail != _ROOT and needed > potentials[tail]:
                potentials[tail], has_changed = needed, True


@uncounted_kernel
def _lay_out(
    network: Network, costs: Array, amounts: Array, graph: _Graph, free: Array, backward: Array
) -> None:
    """Fill in the graph, and in `backward` the place of each arc's reverse."""
    for arc in range(len(costs)):
        tail, head, amount = network.tails[arc], network.heads[arc], amounts[arc]
        along, back = free[tail], free[head]
        free[tail], free[head], backward[arc] = along + 1, back + 1, back
        graph.heads[along], graph.heads[back] = head, tail
        graph.costs[along], graph.costs[back] = costs[arc], -costs[arc]
        graph.room[along], graph.room[back] = network.capacities[arc] - amount, amount
        graph.reverse[along], graph.reverse[back] = back, along
        graph.excess[tail] -= amount
        graph.excess[head] += amount


@uncounted_kernel
def _fill_gainful(graph: _Graph, step: int) -> None:
    """Fill each arc whose reduced cost is below `-step`."""
    for node in range(len(graph.excess)):
        base = graph.potentials[node] + step
        for arc in range(unsigned(graph.firsts[node]), unsigned(graph.firsts[node + 1])):
            if (graph.room[arc] > 0) & (
                base + graph.costs[arc] < graph.potentials[graph.heads[arc]]
            ):
                _move(graph, node, signed(arc), signed(graph.room[arc]))


@uncounted_kernel
def _push_and_relabel(graph: _Graph, step: int, queue: Array, few: int, budget: int) -> None:
    """Pass excess on until little is left, while no reduced cost falls below `-step`."""
    excess, potentials = graph.excess, graph.potentials
    first = count = left = 0
    for node in range(len(excess)):
        if excess[node] > 0:
            queue[count], count, left = node, count + 1, left + excess[node]
    # The queue is a ring that holds each node with an excess once.
    while count and left > few and budget > 0:
        node, first, count = queue[first], (first + 1) % len(queue), count - 1
        highest = -_FAR
        budget -= graph.firsts[node + 1] - graph.firsts[node]
        for arc in range(unsigned(graph.firsts[node]), unsigned(graph.firsts[node + 1])):
            head = signed(graph.heads[arc])
            level = potentials[head] - graph.costs[arc] if graph.room[arc] else -_FAR
            if level <= potentials[node]:
                highest = max(highest, level)
                continue
            amount = min(excess[node], signed(graph.room[arc]))
            left -= min(amount, max(-excess[head], 0))
            _move(graph, node, signed(arc), amount)
            if 0 < excess[head] <= amount:
                queue[(first + count) % len(queue)], count = head, count + 1
            if not excess[node]:
                break
        if excess[node] and highest > -_FAR // 8:  # Further down, the excess has nowhere to go.
            potentials[node] = highest - step
            queue[(first + count) % len(queue)], count = node, count + 1


@uncounted_kernel
def _drain(graph: _Graph, search: _Search, sources: Array, budget: int) -> tuple[int, int]:
    """Send on the sources' excess. Returns how many are done (-1 if stuck), and the work."""
    work = 0
    for done in range(len(sources)):
        source = sources[done]
        while graph.excess[source] > 0:
            if work >= budget:
                return done, work
            end, read = _nearest_taker(graph, search, source)
            if end == source:
                return -1, work
            _augment(graph, search, source, end)
            work += read
    return len(sources), work


@inner
def _nearest_taker(graph: _Graph, search: _Search, source: int) -> tuple[int, int]:
    """Dijkstra's search, after which no arc with room has a negative reduced cost.

    Returns:
        The root or a node with a deficit, or else the source, and the number of arcs read.
    """
    distances, potentials, settled = search.distances, graph.potentials, search.settled
    distances[source], settled[0] = 0, source
    # The nodes from `read` to `count` are at the distance `level`, and wait to be read.
    read, count, level, work = 0, 1, 0, 0
    nearest, end = _FAR, source
    while level < nearest:
        if read == count:
            if not search.heap.size[0]:
                break
            level = search.heap.keys[1]
            node = pop(search.heap)
            if distances[node] == level:  # Otherwise it has been settled since, at a lower level.
                settled[count], count = node, count + 1
            continue
        node, read = settled[read], read + 1
        base = level + potentials[node]
        work += graph.firsts[node + 1] - graph.firsts[node]
        for arc in range(unsigned(graph.firsts[node]), unsigned(graph.firsts[node + 1])):
            head = graph.heads[arc]
            distance = base + graph.costs[arc] - potentials[head]
            if not (graph.room[arc] > 0) & (distance < min(distances[head], nearest)):
                continue
            distances[head], search.arc_into[head] = distance, arc
            if head == _ROOT or graph.excess[head] < 0:
                nearest, end = distance, signed(head)
            if distance == level:
                settled[count], count = head, count + 1
            else:
                push(search.heap, signed(head), distance)
    for node in settled[:count]:
        potentials[node] += distances[node] - level
        distances[node] = _FAR
    for slot in range(1, search.heap.size[0] + 1):
        distances[search.heap.items[slot]] = _FAR
    clear(search.heap)
    return end, work


@inner
def _augment(graph: _Graph, search: _Search, source: int, end: int) -> None:
    """Send as much as fits along the search's path from `source` to `end`."""
    amount = graph.excess[source] if end == _ROOT else min(graph.excess[source], -graph.excess[end])
    node = end
    while node != source:
        arc = search.arc_into[node]
        amount, node = min(amount, graph.room[arc]), signed(graph.heads[graph.reverse[arc]])
    node = end
    while node != source:
        arc = search.arc_into[node]
        node = signed(graph.heads[graph.reverse[arc]])
        _move(graph, node, arc, amount)


@inner
def _move(graph: _Graph, tail: int, arc: int, amount: int) -> None:
    graph.room[arc] -= amount
    graph.room[graph.reverse[arc]] += amount
    graph.excess[tail] -= amount
    graph.excess[graph.heads[arc]] += amount


SOLVER = FlowSolver("min-cost flow", _solve, int64_cost_bits)
