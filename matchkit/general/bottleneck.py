"""The least largest cost of a largest matching, by a search over limits."""

from itertools import count

from matchkit.general.graph import Graph
from matchkit.general.solvers import Pairer
from matchkit.objectives.threshold import just_below


def least_bottleneck(graph: Graph, pairer: Pairer) -> Graph:
    """The graph under the lowest limit that leaves it as many pairs.

    The costs of points are never listed, so the search halves the range of values. Every other
    step tries just below the best cost so far, which ends the search if that is the answer.
    """
    costs = graph.costs_of(pairer.largest_matching(graph)).tolist()
    if not costs:
        return graph
    size, low, high = len(costs), graph.problem.lowest, max(costs)
    # The limit `high` leaves enough pairs, and no limit below `low` does.
    for step in count():
        if low >= high:
            break
        middle = (low + high) // 2 if graph.problem.is_integer else low / 2 + high / 2
        limit = middle if step % 2 and middle < high else just_below(high)
        costs = graph.costs_of(pairer.largest_matching(graph.within(limit))).tolist()
        if len(costs) == size:
            high = max(costs)
        else:
            low = -just_below(-limit)
    return graph.within(high)
