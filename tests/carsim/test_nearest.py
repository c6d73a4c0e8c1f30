import numpy as np
import pytest

from carsim import City, RoadNetwork, simulate
from carsim.model.indices import NEVER, NONE
from carsim.policies.nearest import nearest_asking, new_tree, postpone
from carsim.space.grid import Grid
from matchkit.compiled import kernel
from tests.carsim.streets import on_streets


@kernel
def take_nearest(tree, geometry, place, step, until):
    rider = nearest_asking(tree, geometry, place, step)
    if rider != NONE:
        postpone(tree, rider, until)
    return rider


@pytest.mark.parametrize("count", [1, 32, 64, 700])
@pytest.mark.parametrize("side", [3, 100_000])
def test_the_search_equals_a_scan_while_riders_come_and_go(count, side):
    rng = np.random.default_rng(count)
    grid = Grid(City(width=side, height=side, cell_miles=0.25, step_minutes=5, speeds=[{"mph": 9}]))
    cells, asks_from = rng.integers(side, size=(count, 2)), rng.integers(-5, 5, count)
    tree = new_tree(grid, grid.places(cells), asks_from, by_road=True)
    for step in np.arange(8).repeat(count // 3 + 1):
        cell, until = rng.integers(side, size=(1, 2)), rng.choice([step + 2, NEVER])
        ranks = list(zip(abs(cells - cell).sum(axis=1), asks_from, strict=True))
        best = min((rank for rank in ranks if rank[1] <= step), default=None)
        rider = take_nearest(tree, grid.geometry, grid.places(cell)[0], step, until)
        assert best == (None if rider == NONE else ranks[tree.order[rider]])
        if best:
            asks_from[tree.order[rider]] = until


def test_a_quote_goes_by_road_and_not_across_the_river():
    # A street runs up one bank, over a bridge and down the other. Node 7 faces node 0.
    xy = [(0, 600 * row) for row in range(4)] + [(100, 600 * row) for row in (3, 2, 1, 0)]
    tails, heads = [*range(7), *range(1, 8)], [*range(1, 8), *range(7)]
    network = RoadNetwork(range(8), xy, tails, heads, [60] * 14, [600] * 14)
    world = on_streets(network, [1], [(0.0, 1, 0, 1), (30.0, 7, 6, 1), (30.0, 2, 3, 1)])
    trips = simulate(world).trips
    assert trips.wait.tolist() == [0, 7.5, 2.5]
    assert trips.quote.tolist() == [0, 7.5, 2.5]
