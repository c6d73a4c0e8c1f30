"""Hub labels on maps of many shapes, and the store that keeps them."""

import logging

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from carsim import InputError, RoadNetwork
from carsim.space.roads import dissection, store, times
from tests.carsim.streets import lattice, random_streets


@pytest.fixture(autouse=True)
def labels_only(monkeypatch, tmp_path):
    monkeypatch.setenv("CARSIM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(times, "MAX_TABLE_NODES", 0)
    monkeypatch.setattr(times, "_latest", {})


def two_way(one, other, rng):
    """Streets between these nodes, whose coordinates say nothing of how they are joined."""
    tails, heads = np.r_[one, other], np.r_[other, one]
    count, seconds = tails.max() + 1, rng.uniform(1, 50, len(tails))
    return RoadNetwork(
        range(count), rng.uniform(0, 900, (count, 2)), tails, heads, seconds, seconds
    )


def with_a_hub(rng):
    grid = lattice(12, rng.uniform)
    forward = grid.tails < grid.heads
    return two_way(np.r_[grid.tails[forward], 0:144], np.r_[grid.heads[forward], [144] * 144], rng)


MAPS = {
    "two nodes": lambda rng: two_way([0], [1], rng),
    "one street": lambda rng: two_way(range(199), range(1, 200), rng),
    "dead ends": lambda rng: two_way(rng.integers(np.arange(1, 200)), range(1, 200), rng),
    "complete": lambda rng: two_way(*np.triu_indices(70, 1), rng),
    "a hub": with_a_hub,
    "random times": lambda rng: lattice(35, rng.uniform),
    "equal times": lambda rng: lattice(20, lambda low, high, size: np.full(size, low)),
}


def all_pairs(network):
    times._latest.clear()
    count = len(network.ids)
    found = times.travel_times(network).between(*np.divmod(np.arange(count**2), count))
    return found.reshape(count, count)


def by_scipy(network):
    return dijkstra(csr_array((network.edge_seconds, (network.tails, network.heads))))


@pytest.mark.parametrize("table", [False, True], ids=["labels", "table"])
@pytest.mark.parametrize("shape", MAPS)
def test_every_time_is_the_fastest(monkeypatch, shape, table):
    if table:
        monkeypatch.setattr(times, "MAX_TABLE_NODES", 6000)
        monkeypatch.setattr(times, "MIN_SWEPT_NODES", 0)
    network = MAPS[shape](np.random.default_rng(0))
    np.testing.assert_allclose(all_pairs(network), by_scipy(network), rtol=1e-9)


def test_labels_grow_with_the_side_of_a_city_and_not_with_its_area():
    labels = times.travel_times(lattice(60, np.random.default_rng(0).uniform)).labels
    assert labels.first[-1] / 60**2 < 2.6 * 60


def test_a_tangled_network_is_refused_unless_a_table_can_hold_it(monkeypatch):
    monkeypatch.setattr(dissection, "MAX_DEPTH", 20)
    network = MAPS["complete"](np.random.default_rng(0))
    with pytest.raises(InputError, match="too densely linked"):
        all_pairs(network)
    monkeypatch.setattr(times, "MAX_TABLE_NODES", 6000)
    monkeypatch.setattr(times, "MIN_SWEPT_NODES", 0)
    np.testing.assert_allclose(all_pairs(network), by_scipy(network), rtol=1e-9)


@pytest.fixture
def town(monkeypatch):
    monkeypatch.setattr(store, "MIN_STORED_BYTES", 0)
    return lattice(8, np.random.default_rng(0).uniform)


def test_stored_routes_are_reused_and_progress_is_shown_only_the_first_time(
    monkeypatch, caplog, town
):
    monkeypatch.setattr(store, "MIN_ANNOUNCED_VERTICES", 0)
    monkeypatch.setattr(store, "LOG_EVERY_SECONDS", 0)
    caplog.set_level(logging.INFO, "carsim")
    first = all_pairs(town)
    assert "Routes of network: 50%" in caplog.text
    caplog.clear()
    monkeypatch.setattr(store, "fill_labels", None)
    np.testing.assert_array_equal(all_pairs(town), first)
    np.testing.assert_allclose(first, by_scipy(town), rtol=1e-9)
    assert not caplog.text


def test_other_times_on_the_same_map_do_not_get_the_stored_routes(town):
    all_pairs(town)
    other = lattice(8, np.random.default_rng(1).uniform)
    np.testing.assert_allclose(all_pairs(other), by_scipy(other), rtol=1e-9)


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:2000], lambda old: old[:3000] + bytes(900) + old[3900:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_built_again(tmp_path, town, damage):
    all_pairs(town)
    times._latest.clear()
    (file,) = (tmp_path / "routes").iterdir()
    sound = file.read_bytes()
    file.write_bytes(damage(sound))
    np.testing.assert_allclose(all_pairs(town), by_scipy(town), rtol=1e-9)
    assert file.read_bytes() == sound


def test_without_a_folder_the_routes_stay_in_memory_if_they_fit(
    monkeypatch, tmp_path, caplog, town
):
    (tmp_path / "routes").write_text("a file is in the way")
    np.testing.assert_allclose(all_pairs(town), by_scipy(town), rtol=1e-9)
    assert "CARSIM_CACHE_DIR" in caplog.text
    monkeypatch.setattr(store, "MAX_UNSTORED_BYTES", 0)
    with pytest.raises(InputError, match="cannot be stored in"):
        all_pairs(town)


def test_old_routes_make_room_and_other_files_stay(monkeypatch, tmp_path, town):
    all_pairs(town)
    (old,) = (tmp_path / "routes").iterdir()
    (own := old.with_name("mine.txt")).write_text("kept")
    monkeypatch.setattr(store, "KEPT_BYTES", old.stat().st_size)
    all_pairs(random_streets(np.random.default_rng(0)))
    assert own.exists()
    assert not old.exists()


def test_routes_past_the_limit_are_refused_before_they_are_written(monkeypatch, tmp_path, town):
    monkeypatch.setattr(store, "MAX_STORED_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        all_pairs(town)
    assert not list(tmp_path.iterdir())


def test_an_interrupted_build_leaves_no_file(monkeypatch, tmp_path, town):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(store, "fill_labels", interrupted)
    with pytest.raises(KeyboardInterrupt):
        all_pairs(town)
    assert not list((tmp_path / "routes").iterdir())
