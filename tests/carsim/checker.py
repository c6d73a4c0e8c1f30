"""Checks a run from its tables of stops and trips alone. It uses no code of the simulator's."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

TOLERANCE = 1e-6
DAY = 1440
KM_PER_MILE = 1.609344


def faults(stops, trips, minutes, *, asked=None, km=None, node_of=None, **fleet):
    """Every broken rule, in words.

    `minutes(start, goal)` is the fastest time between two nodes, and `km(start, goal)` the length
    of the shortest way. If times change through the day, `minutes` is None and drives are not
    checked. `fleet` has the keys of `Fleet`, whose cells `node_of` turns into nodes. `asked` has,
    for each rider, the `earliest` and `latest` minutes and the `walk` in metres to the first stop.
    """
    found, visits, riders = [], {}, trips.set_index("rider")
    listed = fleet.get("vehicles") or [{}]
    for vehicle, rows in stops.groupby("vehicle"):
        own = listed[vehicle % len(listed)]
        seats = own.get("seats") or fleet.get("seats", 1)
        of_route = [*_route(rows, riders, minutes, seats), *_shifts(rows, own, node_of)]
        of_route += _battery(rows, km, node_of, **fleet) if fleet.get("chargers") else []
        found += [f"vehicle {vehicle}: {fault}" for fault in of_route]
        for stop in rows.dropna(subset="rider").itertuples():
            visits.setdefault(stop.rider, []).append(stop)
    for trip in trips.itertuples():
        terms = {} if asked is None else asked.iloc[trip.rider].dropna()
        of_ride = _ride(trip, visits.get(trip.rider, []), minutes, terms, fleet)
        found += [f"rider {trip.rider}: {fault}" for fault in of_ride]
    return found + list(_plugs(stops, fleet.get("chargers", ())))


def _route(rows, riders, minutes, seats):
    if (rows.kind.iloc[0], rows.kind.iloc[-1], rows.riders.iloc[-1]) != ("start", "end", 0):
        yield "does not run from a start to an empty end"
    for before, stop in pairwise(rows.itertuples()):
        driving = minutes(before.node, stop.node) if minutes else 0
        if stop.arrive < before.leave + driving - TOLERANCE:
            yield f"drives too fast from {before} to {stop}"
        if not stop.arrive <= stop.start <= stop.leave:
            yield f"goes back in time at {stop}"
        sign = {"pickup": 1, "dropoff": -1}.get(stop.kind, 0)
        if stop.riders != before.riders + (sign and sign * riders.passengers[stop.rider]):
            yield f"miscounts its riders at {stop}"
        if stop.riders > seats or (stop.kind in ("charge", "end") and stop.riders):
            yield f"has too many on board at {stop}"


def _shifts(rows, own, node_of):
    if not own:
        return
    opens, closes = own.get("start", 0), own.get("end", math.inf)
    closes += DAY * (closes < opens)
    if rows.node.iloc[0] != node_of(own["cell"]):
        yield "does not start at its own place"
    for _, shift in rows.groupby(np.cumsum(rows.kind.to_numpy() == "start")):
        first, last = shift.iloc[0], shift.iloc[-1]
        if last.kind != "end" or (shift.kind == "end").sum() != 1:
            yield f"has a shift without one end, from minute {first.leave}"
        if not any(
            first.leave >= day * DAY + opens - TOLERANCE
            and last.leave <= day * DAY + closes + TOLERANCE
            for day in range(-1 if closes < math.inf else 0, int(last.leave // DAY) + 1)
        ):
            yield f"works outside its shift, from minute {first.leave} to {last.leave}"
        returns = "end" in own or "end_cell" in own
        if returns and last.node != node_of(own.get("end_cell", own["cell"])):
            yield f"is not at its depot at minute {last.leave}"


def _battery(rows, km, node_of, battery_kwh, kwh_per_100km, chargers, **_):
    if abs(rows.battery_kwh.iloc[0] - battery_kwh) > TOLERANCE:
        yield "does not start full"
    for before, stop in pairwise(rows.itertuples()):
        driven = (stop.miles - before.miles) * KM_PER_MILE
        left = before.battery_kwh + before.charged_kwh - driven * kwh_per_100km / 100
        if abs(stop.battery_kwh - left) > TOLERANCE:
            yield f"should have {left} kWh at {stop}"
        if km and driven < km(before.node, stop.node) - TOLERANCE:
            yield f"has too little on its odometer at {stop}"
        if stop.battery_kwh < -TOLERANCE:
            yield f"runs flat before {stop}"
        if stop.kind == "charge":
            station = _stations(chargers)[stop.station]
            gain = _gain(stop.battery_kwh, battery_kwh, station["kw"], stop.leave - stop.start)
            is_right = abs(stop.charged_kwh - gain) < 1e-3 * battery_kwh
            if not is_right or stop.node != node_of(station["cell"]):
                yield f"should gain {gain} kWh, at the station's place, in {stop}"
        elif stop.charged_kwh:
            yield f"gains energy at {stop}"


def _gain(start, full, kw, minutes, steps=1000):
    """The power is full up to 80%, and falls in a line to a fifth at 100%."""
    held = start
    for _ in range(steps):
        held = min(full, held + kw * min(1, 1 - 4 * (held / full - 0.8)) * minutes / 60 / steps)
    return held - start


def _stations(chargers):
    return {station.get("id", index): station for index, station in enumerate(chargers)}


def _plugs(stops, chargers):
    for name, station in _stations(chargers).items():
        charges = stops[(stops.station == name).fillna(False)]
        starts, leaves = charges.start.to_numpy(), charges.leave.to_numpy()
        just_after = starts[:, None] + TOLERANCE
        most = np.sum((starts < just_after) & (just_after < leaves), axis=1).max(initial=0)
        if most > station.get("plugs", 1):
            yield f"station {name}: has {most} vehicles on its plugs"


def _ride(trip, visits, minutes, terms, fleet):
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
    pickup, dropoff = visits
    boarding = fleet.get("boarding_seconds", 0) / 60
    if any(abs(stop.leave - stop.start - boarding) > TOLERANCE for stop in visits):
        yield f"does not take {boarding} minutes to get in and to get out"
    at_stop = trip.day * DAY + trip.minute + terms.get("walk", 0) / 60
    ready = max(at_stop, terms.get("earliest", 0))
    times = {"wait": pickup.start - ready, "ride": dropoff.start - pickup.start}
    if minutes:
        direct = minutes(trip.origin_node, trip.destination_node)
        times["delay"] = dropoff.start - ready - direct - boarding
    for name, time in times.items():
        limit = fleet.get(f"max_{name}_minutes")
        limit = math.inf if limit is None else limit + boarding * (name == "ride")
        # A call at a node that no route may pass through can make a ride shorter than direct.
        if not (-math.inf if name == "delay" else -TOLERANCE) <= time <= limit + TOLERANCE:
            yield f"has a {name} of {time}"
        if abs(time - getattr(trip, name)) > TOLERANCE:
            yield f"has a {name} of {time}, reported as {getattr(trip, name)}"
    if dropoff.start > terms.get("latest", math.inf) + TOLERANCE:
        yield f"is dropped off too late, at minute {dropoff.start}"
