"""Read NetworkX graphs."""

from collections import Counter
from collections.abc import Hashable, Iterable
from numbers import Number
from typing import Any, NamedTuple

from matchkit.errors import InputError, warn
from matchkit.problem.libraries import is_instance


class GraphEdges(NamedTuple):
    """The nodes of each side, and each edge's positions among those and its weight."""

    row_nodes: list[Hashable]
    col_nodes: list[Hashable]
    pairs: list[tuple[int, int]]
    weights: list[Any]


def graph_edges(graph: Any, weight: str | None, rows: Iterable[Hashable] | None) -> GraphEdges:
    """The edges of a bipartite graph; `Edges.from_graph` explains the arguments."""
    if not is_instance(graph, "networkx", "Graph"):
        raise InputError(f"graph must be a NetworkX graph, not a {type(graph).__name__}")
    is_row = _marked_rows(graph) if rows is None else _given_rows(graph, rows)
    row_of = {node: row for row, node in enumerate(n for n in graph if n in is_row)}
    col_of = {node: col for col, node in enumerate(n for n in graph if n not in is_row)}
    pairs, weights = [], []
    for one, other, attributes in graph.edges(data=True):
        if (one in row_of) == (other in row_of):
            raise InputError(f"the edge {one!r} – {other!r} joins two nodes of one side")
        pairs.append(
            (row_of[one], col_of[other]) if one in row_of else (row_of[other], col_of[one])
        )
        weights.append(attributes.get(weight, 1))
    if weight is not None:
        _check_weights(graph, weight)
    return GraphEdges(list(row_of), list(col_of), pairs, weights)


def _given_rows(graph: Any, rows: Iterable[Hashable]) -> set[Hashable]:
    listed = list(rows)
    for node in listed:
        if node not in graph:
            raise InputError(f"rows has {node!r}, which is not a node of the graph")
    return set(listed)


def _marked_rows(graph: Any) -> set[Hashable]:
    sides = dict(graph.nodes(data="bipartite"))
    if graph.is_directed() and all(side is None for side in sides.values()):
        return {node for node, entering in graph.in_degree() if not entering}
    for node, side in sides.items():
        if side not in (0, 1):
            raise InputError(
                f"node {node!r} needs the attribute bipartite=0 (a row) or 1 (a column), "
                f"not {side!r}; or name one side with mk.Edges.from_graph(graph, rows=...)"
            )
    return {node for node, side in sides.items() if side == 0}


def _check_weights(graph: Any, weight: str) -> None:
    """Check the edges for the weight attribute.

    One without it costs 1, which is seldom meant if the graph has costs.
    """
    lacking = [edge for edge in graph.edges(data=True) if weight not in edge[2]]
    if not lacking:
        return
    one, other, _ = lacking[0]
    others = Counter(
        name for *_, held in lacking for name, value in held.items() if isinstance(value, Number)
    )
    advice = " or ".join(
        f'mk.Edges.from_graph(graph, weight="{name}")' for name, _ in others.most_common(3)
    )
    advice = f"; for other costs use {advice}" if advice else ""
    if weight != "weight":
        raise InputError(f"the edge {one!r} – {other!r} has no attribute {weight!r}{advice}")
    if len(lacking) < graph.number_of_edges():
        warn(f"some edges, such as {one!r} – {other!r}, have no 'weight' and cost 1{advice}")
    elif others:
        warn(f"no edge has a 'weight', so every pair costs 1{advice}")
