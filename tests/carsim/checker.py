"""Checks a run from its tables of stops and trips alone. It uses no code of the simulator's."""

from itertools import pairwise

import pandas as pd

TOLERANCE = 1e-6


def faults(stops, trips, minutes, seats=1, max_wait_minutes=None, max_delay_minutes=None, **_):
    """Every broken promise, in words. `minutes(start, goal)` is the fastest time between nodes."""
    found, visits, riders = [], {}, trips.set_index("rider")
    for vehicle, rows in stops.groupby("vehicle"):
        found += [f"vehicle {vehicle}: {fault}" for fault in _route(rows, riders, minutes, seats)]
        for stop in rows.dropna(subset="rider").itertuples():
            visits.setdefault(stop.rider, []).append(stop)
    limits = max_wait_minutes, max_delay_minutes
    for trip in trips.itertuples():
        faults_of_ride = _ride(trip, visits.get(trip.rider, []), minutes, *limits)
        found += [f"rider {trip.rider}: {fault}" for fault in faults_of_ride]
    return found


def _route(rows, riders, minutes, seats):
    if (rows.kind.iloc[0], rows.kind.iloc[-1], rows.riders.iloc[-1]) != ("start", "end", 0):
        yield "does not run from a start to an empty end"
    for before, stop in pairwise(rows.itertuples()):
        if stop.arrive < before.leave + minutes(before.node, stop.node) - TOLERANCE:
            yield f"drives too fast from {before} to {stop}"
        if not stop.arrive <= stop.start <= stop.leave:
            yield f"goes back in time at {stop}"
        sign = {"pickup": 1, "dropoff": -1}.get(stop.kind, 0)
        if stop.riders != before.riders + (sign and sign * riders.passengers[stop.rider]):
            yield f"miscounts its riders at {stop}"
        if stop.riders > seats or (stop.kind == "charge" and stop.riders):
            yield f"has too many on board at {stop}"


def _ride(trip, visits, minutes, max_wait, max_delay):
    if not trip.served:
        if visits or pd.notna(trip.vehicle) or pd.isna(trip.reason):
            yield "is unserved with a vehicle, or for no reason"
        return
    expected = [
        ("pickup", trip.origin_node, trip.vehicle),
        ("dropoff", trip.destination_node, trip.vehicle),
    ]
    if [(stop.kind, stop.node, stop.vehicle) for stop in visits] != expected:
        yield f"has the stops {visits}"
        return
    asked = trip.day * 1440 + trip.minute
    wait = visits[0].start - asked
    delay = visits[1].start - asked - minutes(trip.origin_node, trip.destination_node)
    for name, time, limit in ("wait", wait, max_wait), ("delay", delay, max_delay):
        if not -TOLERANCE <= time <= (float("inf") if limit is None else limit) + TOLERANCE:
            yield f"has a {name} of {time}"
        if abs(time - getattr(trip, name)) > TOLERANCE:
            yield f"has a {name} of {time}, reported as {getattr(trip, name)}"
