import numpy as np
import pytest

from carsim.model.indices import NEVER, NONE
from carsim.space.nearest import nearest_asking, new_tree, postpone
from matchkit.compiled import kernel


@kernel
def take_nearest(tree, x, y, step, until):
    rider = nearest_asking(tree, x, y, step)
    if rider != NONE:
        postpone(tree, rider, until)
    return rider


@pytest.mark.parametrize("count", [1, 32, 64, 700])
@pytest.mark.parametrize("side", [3, 100_000])
def test_the_search_equals_a_scan_while_riders_come_and_go(count, side):
    rng = np.random.default_rng(count)
    xs, ys = rng.integers(side, size=(2, count))
    asks_from = rng.integers(-5, 5, count)
    tree = new_tree(xs, ys, asks_from)
    for step in np.arange(8).repeat(count // 3 + 1):
        x, y = rng.integers(side, size=2)
        until = rng.choice([step + 2, NEVER])
        ranks = list(zip(abs(xs - x) + abs(ys - y), asks_from, strict=True))
        best = min((rank for rank in ranks if rank[1] <= step), default=None)
        rider = take_nearest(tree, x, y, step, until)
        assert best == (None if rider == NONE else ranks[tree.order[rider]])
        if best:
            asks_from[tree.order[rider]] = until
