"""The times between all pairs of a small network, which are quicker to look up than labels.

One sweep down the tree serves all starts at once, as in PHAST (Delling, Goldberg, Nowatzyk and
Werneck, 2013). On Manhattan that is many times as fast as a search from each.
"""

import numpy as np

from carsim.model.indices import Indices
from carsim.space.roads.labels import IN, OUT, Labels, relax
from carsim.space.roads.periods import Floats
from carsim.space.roads.routes import Graph
from matchkit.compiled import kernel


def fill_table(table: Floats, graph: Graph, labels: Labels, metric: int) -> None:
    """Write the seconds to each node (row) from each vertex. The table must be square."""
    _sweep(table, labels.seconds[metric], labels.first, labels.positions.argsort())
    stop_only = np.flatnonzero(graph.arrival >= len(graph.arrival))
    table[stop_only] = table[graph.arrival[stop_only]]
    table[stop_only, stop_only] = 0


@kernel
def _sweep(table: Floats, seconds: Floats, first: Indices, vertex_at: Indices) -> None:
    """A route to a vertex starts below it in the tree, or passes through one of its ancestors."""
    path = np.empty(len(vertex_at), np.int64)
    for position in range(len(vertex_at)):
        depth = first[position + 1] - first[position] - 1
        path[depth] = vertex_at[position]
        row = table[path[depth]]
        for start in range(len(row)):
            row[start] = np.inf
        for below in range(position, len(vertex_at)):
            if below > position and first[below + 1] - first[below] - 1 <= depth:
                break
            row[vertex_at[below]] = seconds[OUT, first[below] + depth]
        for hub in range(depth - 1, -1, -1):
            from_hub = seconds[IN, first[position] + hub]
            if from_hub < row[path[hub]]:  # Otherwise its routes came with an earlier ancestor's.
                relax(row, table[path[hub]], from_hub)
