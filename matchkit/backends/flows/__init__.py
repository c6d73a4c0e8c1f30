"""The least-cost flow in any network, by each backend's own library."""

import importlib
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.int64]


class Network(NamedTuple):
    """Arcs that carry from nothing up to their capacity. None of them is a loop.

    Node 0 is the root, which many arcs touch. Every cycle of arcs passes through it.
    """

    tails: Integers
    heads: Integers
    capacities: Integers
    supplies: Integers
    """How much more must leave each node than enters it."""


class Flow(NamedTuple):
    amounts: Integers
    potentials: Integers | None = None
    """With them, an arc's reduced cost is its cost + its tail's potential - its head's."""


class FlowSolver(NamedTuple):
    method: str
    solve: Callable[[Network, Integers, Flow | None], Flow | None]
    """Takes the arcs' costs and perhaps a guess. Gives None if no flow meets the supplies."""
    cost_bits: Callable[[int], int]
    """How many bits a cost may have for the answer to be exact, with so many nodes."""


def int64_cost_bits(node_count: int) -> int:
    """Costs of so many bits can be added along any path, with room to spare."""
    return 59 - node_count.bit_length()


def flow_solver(backend: str) -> FlowSolver:
    """The solver of this backend. A plug-in has none, and gets SciPy's."""
    module = backend if backend in ("native", "ortools", "networkx") else "scipy"
    solver: FlowSolver = importlib.import_module(f"{__name__}.{module}").SOLVER
    return solver
