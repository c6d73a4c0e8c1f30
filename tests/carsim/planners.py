"""A planner that tries anything, to see that the rules hold whatever is proposed."""

import numpy as np

from carsim import Anticipating, Rebalancing, Stop


class RandomPlanner:
    """Shuffles lists, hands riders on and adds moves and charges, as far as `evaluate` allows."""

    def __init__(self, places):
        self.places, self.handed_on = places, 0

    def plan(self, state):
        rng, plans = state.rng, {}
        if not len(state.waiting) and state.vehicles.idle.all():
            return plans
        offers = [(rider, None) for rider in state.waiting]
        for vehicle in range(len(state.vehicles)):
            booked = [stop.rider for stop in state.stops(vehicle) if stop.kind == "pickup"]
            offers += [(rider, vehicle) for rider in booked if rng.random() < 0.2]
        for rider, old in offers:
            new = rng.integers(len(state.vehicles))
            trial = {each: list(plans.get(each, state.stops(each))) for each in {old, new} - {None}}
            if old is not None:
                trial[old] = [stop for stop in trial[old] if stop.rider != rider]
            first, second = np.sort(rng.integers(len(trial[new]) + 1, size=2))
            trial[new].insert(second, Stop.dropoff(rider))
            trial[new].insert(first, Stop.pickup(rider))
            if rng.random() < 0.3:
                place, wait = self.places[rng.integers(len(self.places))], rng.uniform(0, 2)
                detour = Stop.move(
                    place, earliest=state.minute + wait, duration=rng.choice([0, 0.7])
                )
                trial[new].insert(rng.integers(len(trial[new]) + 1), detour)
            if len(state.stations) and rng.random() < 0.3:
                plug = Stop.charge(rng.choice(state.stations.id), to=rng.uniform(0.5, 1))
                trial[new].insert(rng.integers(len(trial[new]) + 1), plug)
            # Two lists of one plan could want the same plug, which `evaluate` cannot know.
            lists = (plans | trial).values()
            if sum(any(stop.kind == "charge" for stop in stops) for stops in lists) > 1:
                continue
            if all(state.evaluate(vehicle, stops) for vehicle, stops in trial.items()):
                plans |= trial
                self.handed_on += old not in (None, new)
        return plans


def policy_called(name, places):
    if not name.startswith("random"):
        return name
    return Anticipating(RandomPlanner(places), rebalancing=Rebalancing() if "+" in name else None)
