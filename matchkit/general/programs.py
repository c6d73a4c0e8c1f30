"""Matching as an integer program: a variable for each pair, and at most one chosen a member."""

from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from matchkit.backends.deadline import Deadline
from matchkit.backends.integer import NO_BOUND, Floats, Model, integer_library
from matchkit.errors import PrecisionError
from matchkit.general.graph import Graph, mates_of
from matchkit.general.scaling import Scale, net_costs
from matchkit.problem import Costs, Indices
from matchkit.rules.search import Search

_FIRST_PAIRS = 6  # So many of each member's cheapest pairs are tried first.
_CUT_ROUNDS, _TIED_CUT_ROUNDS = 200, 3
_USED = 1e-6


class Program(NamedTuple):
    """The allowed pairs, and the backend whose library chooses among them."""

    size: int
    tails: Indices
    heads: Indices
    remoteness: Floats
    backend: str


def _program_of(graph: Graph, backend: str) -> Program:
    tails, heads, costs = graph.edges()
    ends = np.append(tails, heads)
    # Noise spreads the members among their ties.
    noise = np.random.default_rng(0).random(len(ends))
    order = np.lexsort((noise, np.tile(np.unique(costs, return_inverse=True)[1], 2), ends))
    ranks = np.empty(len(ends))
    ranks[order] = np.arange(1, len(ends) + 1) - ends[order].searchsorted(ends[order])
    return Program(
        graph.size, tails, heads, ranks.reshape(2, -1).min(axis=0) / _FIRST_PAIRS, backend
    )


def least_total(graph: Graph, scale: Scale, backend: str, needs_least: bool = True) -> Indices:
    """Each member's mate. Without `needs_least`, any pairs that are as many will do.

    Usually every member of infinite price can be paired, but for one in each odd part of the graph.
    If not, a second program finds how many can.
    """
    program, is_must = _program_of(graph, backend), ~graph.prices.finite
    costs, musts = net_costs(graph, scale)

    def pairing(most: int) -> Indices | None:
        model = _one_each(program, int(most == graph.size))
        if 0 < most < graph.size:
            model = model.with_rows(csr_array(musts[None]), most, most)
        return _solve(program, costs, model, _CUT_ROUNDS)

    parts = _parts(program, np.ones(len(costs), np.bool_))
    counts = np.bincount(parts, is_must)
    mates = pairing(int(np.minimum(counts, np.bincount(parts) // 2 * 2).sum()))
    if mates is None:
        mates = _solve(program, -musts, _one_each(program, 0), _TIED_CUT_ROUNDS)
        if needs_least and mates is not None:
            mates = pairing(int(is_must[mates >= 0].sum()))
    if mates is None:
        raise PrecisionError(f"backend {backend!r} lost its answer to rounding; use 'native'")
    return mates


def _one_each(program: Program, least: int) -> Model:
    ones = np.ones(len(program.tails), np.int64)
    cells = np.append(program.tails, program.heads), np.tile(np.arange(len(ones)), 2)
    matrix = csr_array((np.tile(ones, 2), cells), (program.size, len(ones)))
    return Model(
        matrix, np.full(program.size, least), np.ones(program.size, np.int64), 0 * ones, ones
    )


def _solve(program: Program, costs: Costs, model: Model, cut_rounds: int) -> Indices | None:
    """Each member's mate, or None if the model allows no pairs.

    Cuts on odd sets leave less to branch on. Where all costs tie they mostly move the fractions
    about, and so are worth few rounds.
    """
    chosen = np.zeros(len(costs), np.bool_)
    if len(costs):
        with closing(integer_library(program.backend)) as library:
            search = Search(model, costs, 0, program.remoteness, library, Deadline())
            found, _ = _with_cuts(program, search, cut_rounds).run(None)
        if found.values is None:
            return None
        chosen = found.values > 0
    return mates_of(program.size, program.tails[chosen], program.heads[chosen])


def _with_cuts(program: Program, search: Search, rounds: int) -> Search:
    """Cut off the relaxation's answer by odd sets that it breaks, again and again."""
    ever_used = np.zeros(len(search.costs), np.bool_)
    for _ in range(rounds):
        relaxation = search._relax(None)
        if relaxation is None:
            break
        values, model = relaxation.values, search.model
        ever_used |= values > _USED
        # The later kinds of link give larger sets, such as whole clusters.
        for links in values > 0.4, values > _USED, ever_used, program.remoteness <= 1, values > -1:
            cuts, most = _odd_set_cuts(program, values, links)
            model = model.with_rows(cuts, -NO_BOUND, most)
        if len(model.most) == len(search.model.most):
            break
        search = search._replace(
            model=model, remoteness=np.where(ever_used, 0.5, program.remoteness)
        )
    return search


def _odd_set_cuts(
    program: Program, values: Floats, links: NDArray[np.bool_]
) -> tuple["csr_array[np.int64]", Indices]:
    """Of the sets that the links connect, those with more pairs than whole values could give."""
    tails, heads, parts = program.tails, program.heads, _parts(program, links)
    most = np.bincount(parts) // 2
    inside = np.flatnonzero(parts[tails] == parts[heads])
    sets = csr_array(
        (np.ones_like(inside), (parts[tails[inside]], inside)), (len(most), len(tails))
    )
    broken = np.flatnonzero(np.asarray(sets @ values) > most + 0.01)
    return sets[broken], most[broken]


def _parts(program: Program, links: NDArray[np.bool_]) -> Indices:
    """The number of each member's connected part, by the marked pairs."""
    cells = program.tails[links], program.heads[links]
    linked = csr_array((np.ones(len(cells[0])), cells), (program.size, program.size))
    return connected_components(linked, directed=False)[1].astype(np.intp)
