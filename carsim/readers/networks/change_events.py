"""MATSim's network change events. Each sets, scales or shifts the speed of links from a time on."""

from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from carsim.errors import InputError
from carsim.readers.files import File
from carsim.readers.networks import periods
from carsim.readers.networks.draft import counted
from carsim.readers.networks.markup import Attributes, Markup
from carsim.space.roads.graph import RoadNetwork

MAX_EVENTS = 2_000_000
# How each type of change turns its value into what the speed is multiplied by, and what is added.
_CHANGES: dict[str, Callable[[float], tuple[float, float]]] = {
    "absolute": lambda value: (0.0, value),
    "scaleFactor": lambda value: (value, 0.0),
    "offset": lambda value: (1.0, value),
}
_STANDSTILL = 1e-9  # In metres a second.


def with_change_events(network: RoadNetwork, file: File, link_ids: Any) -> RoadNetwork:
    """Apply the events in order of time. As in MATSim, each acts on the speed that holds then."""
    if link_ids is None:
        raise InputError(
            f"{file.name} names MATSim's links, so it needs the path of their network.xml as the "
            "network"
        )
    events = _Events(file, {link: edge for edge, link in enumerate(link_ids.to_pylist())})
    times, scales, shifts, firsts, lasts = np.reshape(events.changes, (-1, 5)).T
    notes = events.notes()
    chosen = np.flatnonzero(periods.within_first_day(times, notes))
    chosen = chosen[np.argsort(times[chosen], kind="stable")]
    # Until the first event every link has its own speed.
    starts, period_of = np.unique(
        periods.coarsened(np.append(0, times[chosen]), notes), return_inverse=True
    )
    periods.check_periods(file.name, len(starts), network)

    edges, metres = np.asarray(events.edges), network.edge_metres
    speeds = metres / np.maximum(network.edge_seconds, _STANDSTILL)
    latest = np.full(len(speeds), np.nan)
    seconds = np.empty((len(starts), len(speeds)))
    bounds = np.searchsorted(period_of[1:], np.arange(len(starts) + 1))
    for period in range(len(starts)):
        for event in chosen[bounds[period] : bounds[period + 1]]:
            links = edges[int(firsts[event]) : int(lasts[event])]
            latest[links] = speeds[links] = speeds[links] * scales[event] + shifts[event]
        seconds[period] = metres / np.maximum(latest, _STANDSTILL)
    return periods.with_times(network, file.name, starts, seconds, notes)


class _Events:
    """Gathers the changes of speed.

    Attributes:
        edges: The edges of all the events, one event after the other.
        changes: For each change its time, its scale, its shift, and its two bounds in `edges`.
    """

    def __init__(self, file: File, edge_of_link: dict[str, int]) -> None:
        self.edges, self.changes = array("q"), array("d")
        self._edge_of_link = edge_of_link
        self._time, self._first_edge = 0.0, 0
        self._change: tuple[float, float] | None = None
        self._events = self._unknown_links = 0
        self._markup = Markup(file, records=("networkChangeEvent", "link"))
        self._markup.walk(
            {
                "networkChangeEvent": self._on_event,
                "link": self._on_link,
                "freespeed": self._on_speed,
            }
        )
        self._finish()

    def notes(self) -> list[str]:
        """Sentences on what was read and what was not."""
        notes = [f"Read {counted(self._events, 'change event')} of MATSim's."]
        if others := self._events - len(self.changes) // 5:
            notes.append(f"Of those, {others:,} change only capacity or lanes, and are not used.")
        if self._unknown_links:
            notes.append(f"Links that they name but that were not kept: {self._unknown_links:,}.")
        return notes

    def _on_event(self, attributes: Attributes) -> None:
        self._finish()
        self._events += 1
        parts = [float(part) for part in attributes["startTime"].split(":", 2)]
        weights = (3600, 60, 1) if parts[1:] else (1,)
        self._time = sum(part * weight for part, weight in zip(parts, weights, strict=False))
        if not self._time >= 0:
            raise InputError(f"{self._markup.place()}: startTime should be like 08:00:00")
        if self._events > MAX_EVENTS:
            raise InputError(f"{self._markup.place()}: over the limit of {MAX_EVENTS:,} events")

    def _on_link(self, attributes: Attributes) -> None:
        if (edge := self._edge_of_link.get(attributes["refId"])) is None:
            self._unknown_links += 1
        else:
            self.edges.append(edge)

    def _on_speed(self, attributes: Attributes) -> None:
        kind, value = attributes["type"], float(attributes["value"])
        if kind not in _CHANGES or not (0 <= (abs(value) if kind == "offset" else value) < 1e6):
            raise InputError(
                f"{self._markup.place()}: freespeed needs a type of {' or '.join(_CHANGES)}, and "
                "a value that is finite and, but for an offset, not negative"
            )
        self._change = _CHANGES[kind](value)

    def _finish(self) -> None:
        if self._change:
            self.changes.extend((self._time, *self._change, self._first_edge, len(self.edges)))
        self._change, self._first_edge = None, len(self.edges)
