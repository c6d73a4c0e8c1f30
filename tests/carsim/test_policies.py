import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from carsim import Anticipating, InputError, Scenario, Situation, simulate
from carsim.policies import describe_policy, get_policy
from carsim.study.paper import POLICIES as PAPER_POLICIES
from tests.carsim.worlds import scripted


def pickups(vehicles, users, policy, **options):
    world = scripted(vehicles, [(0, user, user) for user in users])
    return list(simulate(world, policy, **options).trips.empty_miles * 4)


def test_figure_1_greedy_beats_the_order_of_arrival():
    example = [(0, 3), (2, 0)], [(0, 0), (3, 0)]
    assert {sum(pickups(*example, "decentralized", seed=seed)) for seed in range(12)} == {4, 8}
    assert sum(pickups(*example, "greedy")) == 4


def test_figure_1_hungarian_beats_greedy(backend):
    example = [(0, 3), (2, 0)], [(0, 0), (4, 0)]
    assert sum(pickups(*example, "greedy")) == 9
    assert sum(pickups(*example, "hungarian", backend=backend)) == 5


def test_figure_1_scram_shortens_the_longest_wait(backend):
    example = [(1, 2), (2, 0)], [(0, 2), (5, 2)]
    assert pickups(*example, "hungarian", backend=backend) == [1, 5]
    assert pickups(*example, "scram", backend=backend) == [4, 4]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [("scram", [0, 6, 9]), ("scram-squares", [4, 4, 9]), ("squares", [4, 4, 9])],
)
def test_squares_spread_the_waits(policy, expected, backend):
    vehicles, users = [(2, 2), (0, 0), (19, 10)], [(2, 2), (5, 1), (19, 19)]
    assert pickups(vehicles, users, policy, backend=backend) == expected


@pytest.fixture(scope="module")
def paper():
    names = [*PAPER_POLICIES, "anticipatory"]
    runs = {name: simulate(Scenario.preset("paper"), name, days=6, seed=0) for name in names}
    return {name: run.days.mean(numeric_only=True) for name, run in runs.items()}


@pytest.mark.parametrize(
    ("policy", "miles", "variance"),
    [
        ("decentralized", 18_524, 4.13),
        ("greedy", 15_479, 3.42),
        ("hungarian", 14_344, 1.98),
        ("scram", 14_606, 1.67),
    ],
)
def test_the_authors_figures_are_reproduced(paper, policy, miles, variance):
    assert paper[policy].empty_miles == pytest.approx(miles, rel=0.05)
    assert paper[policy].wait_variance == pytest.approx(variance, rel=0.25)
    assert paper[policy].unserved < 1


def test_the_policies_rank_as_in_the_paper(paper):
    def ranked(measure):
        return sorted(PAPER_POLICIES, key=lambda policy: paper[policy][measure])

    assert ranked("empty_miles") == ["hungarian", "scram", "greedy", "decentralized"]
    assert {ranked(m)[0] for m in ("wait_variance", "wait_5", "wait_10", "wait_15")} == {"scram"}


def test_anticipatory_beats_the_papers_policies_on_every_measure(paper):
    ours, hungarian, scram = (paper[name] for name in ("anticipatory", "hungarian", "scram"))
    assert ours.empty_miles <= 0.92 * hungarian.empty_miles
    assert ours.wait_mean <= hungarian.wait_mean
    assert ours.wait_variance <= 0.7 * scram.wait_variance
    assert ours.wait_5 <= 0.5 * scram.wait_5
    assert ours.wait_10 <= scram.wait_10
    assert ours.wait_15 <= scram.wait_15
    assert ours.unserved < 1


class Answers:
    def __init__(self, answer):
        self.answer = answer

    def assign(self, situation):
        return self.answer


def test_a_policy_of_ones_own_needs_one_method():
    class WithScipy:
        def assign(self, situation):
            return linear_sum_assignment(situation.distances())

    assert pickups([(0, 3), (2, 0)], [(0, 0), (4, 0)], WithScipy()) == [3, 2]
    world = scripted([(0, 0)], [(0, (1, 1), (2, 2))])
    assert simulate(world, Anticipating(WithScipy(), 5)).policy == "WithScipy+lookahead"
    assert simulate(world, Answers(([], []))).days.unserved[0] == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (([0, 1], [0, 0]), "user 1 with vehicle 0"),
        (([1, 1], [0, 1]), "user 1 with vehicle 1"),
        (([0], [2]), "vehicle 2, but each of the 2 users and 2 vehicles"),
        (([-1], [0]), "user -1"),
        (([0.5], [0]), "must return"),
        (([0, 1], [0]), "must return"),
        (None, "must return"),
    ],
)
def test_an_answer_that_is_no_matching_is_refused(answer, message):
    with pytest.raises(InputError, match=message):
        pickups([(0, 0), (1, 1)], [(2, 2), (3, 3)], Answers(answer))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("scrum", r"unknown policy 'scrum' \(did you mean 'scram'\?\).*hungarian.*anticipatory"),
        ("scram+look", r"unknown suffix '\+look'.*\+lookahead, \+rebalance"),
        ("anticipatory+rebalance", "no suffix"),
        (Answers, "an object with a method assign"),
        (None, "an object with a method assign"),
    ],
)
def test_an_unknown_policy_lists_the_choices(policy, message):
    with pytest.raises(InputError, match=message):
        get_policy(policy)


def test_a_description_covers_the_suffixes():
    assert describe_policy("hungarian") == "The least total distance."
    assert "drop-off" in describe_policy("hungarian+lookahead")


@pytest.mark.parametrize("most_remaining", [0, 8])
def test_a_large_step_gives_points_with_the_same_distances(most_remaining):
    rng = np.random.default_rng(0)
    users, vehicles = (rng.integers(300, size=(n, 2), dtype=np.int32) for n in (300, 9000))
    remaining = rng.integers(most_remaining + 1, size=9000, dtype=np.int32)
    situation = Situation(users, vehicles, remaining, np.zeros(300, np.int32), 0, "native", rng)
    points = situation.costs()
    assert (cdist(points.rows, points.cols, "cityblock") == situation.distances()).all()
    assert points.metric == "manhattan"


def test_a_matrix_past_the_limit_is_refused():
    cells, zeros = np.zeros((20_000, 2), np.int32), np.zeros(20_000, np.int32)
    with pytest.raises(InputError, match="the limit"):
        Situation(cells, cells, zeros, zeros, 0, "native", None).distances()
