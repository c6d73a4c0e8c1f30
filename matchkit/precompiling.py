"""Compile the native engine ahead of its first use."""

import numpy as np

from matchkit.compiled import is_interpreted, save_portable
from matchkit.general import pair_up
from matchkit.objectives.bottleneck import bottleneck
from matchkit.objectives.k_best import k_best
from matchkit.objectives.min_cost import min_cost
from matchkit.objectives.payments import vcg_payments
from matchkit.objectives.tradeoff import tradeoff
from matchkit.problem import Points
from matchkit.problem.quotas import Quota


def precompile() -> None:
    """Compile every kernel, and store it for later processes. No call compiles anything afterwards.

    This takes some minutes, once for each install. The stored code also runs on other processors
    of the same architecture, and from a read-only folder. If it cannot be stored, a warning is
    logged. Without Numba there is nothing to compile, and this returns at once.
    """
    if is_interpreted():
        return
    from matchkit.backends.native.warm_up import warm_up

    warm_up()
    costs = [[1, 2, 4], [1, 3, 7], [2, 5, 6]]
    bottleneck(costs, then="lexicographic", backend="native")
    k_best(costs, 3, backend="native")
    tradeoff(costs, backend="native")
    vcg_payments(costs, backend="native")
    # Costs on which all rows agree make the flow's searches long enough for cost scaling.
    min_cost(np.outer(np.arange(60), np.arange(60)), quotas=[Quota()], backend="native")
    # Distant clusters of an odd size make `pair_up` look beyond each point's neighbours.
    positions = np.arange(40.0) ** 2 % 37
    clusters = np.column_stack([positions % 5, positions // 5]) + 100 * (
        np.arange(40)[:, None] // 9
    )
    pair_up(Points(clusters), backend="native")
    pair_up(abs(positions[:, None] - positions), backend="native")
    save_portable()
