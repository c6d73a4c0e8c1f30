import numpy as np
import pytest

from carsim.nearest import nearest_asking, new_crowd, postpone
from carsim.trips import NEVER, NONE
from matchkit.compiled import kernel


@kernel
def take_nearest(crowd, x, y, step, until):
    user = nearest_asking(crowd, x, y, step)
    if user != NONE:
        postpone(crowd, user, until)
    return user


@pytest.mark.parametrize("count", [1, 32, 64, 700])
@pytest.mark.parametrize("side", [3, 100_000])
def test_the_search_equals_a_scan_while_users_come_and_go(count, side):
    rng = np.random.default_rng(count)
    xs, ys = rng.integers(side, size=(2, count))
    asks_from = rng.integers(-5, 5, count)
    crowd = new_crowd(xs, ys, asks_from)
    for step in np.arange(8).repeat(count // 3 + 1):
        x, y = rng.integers(side, size=2)
        until = rng.choice([step + 2, NEVER])
        ranks = list(zip(abs(xs - x) + abs(ys - y), asks_from, strict=True))
        best = min((rank for rank in ranks if rank[1] <= step), default=None)
        user = take_nearest(crowd, x, y, step, until)
        assert best == (None if user == NONE else ranks[crowd.order[user]])
        if best:
            asks_from[crowd.order[user]] = until
