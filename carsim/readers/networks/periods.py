"""Give a network its times through the day, once a file's numbers have been laid on its edges."""

import numpy as np

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.networks.draft import Mask, counted, naming
from carsim.readers.networks.measuring import check_plausible
from carsim.readers.unused import WARNING
from carsim.space.roads.graph import MAX_EDGE_SECONDS, RoadNetwork
from carsim.space.roads.periods import DAY_SECONDS, MAX_PERIOD_TIMES, as_clock

MAX_ROUTED_PERIODS = 96
"""The most periods that have times of their own. Each needs its own routes."""


def with_times(
    network: RoadNetwork, name: str, starts: Floats, seconds: Floats, notes: list[str] | None = None
) -> RoadNetwork:
    """The network with these seconds for each period and edge. NaN keeps an edge's own time."""
    notes = list(notes or [])
    known = ~np.isnan(seconds)
    if not known.any():
        raise InputError(f"{name} gives no time for any edge of {network.name}")
    check_plausible(name, network.edge_metres, seconds, notes)
    if closed := np.count_nonzero((seconds > MAX_EDGE_SECONDS).any(axis=0)):
        notes.append(f"At times, {counted(int(closed), 'edge')} stand still; they then take a day.")
        seconds = np.minimum(seconds, MAX_EDGE_SECONDS)
    own = network.edge_seconds
    factors = np.where(known, seconds, own).sum(axis=1) / own.sum()
    covered = f"{known.any(axis=0).mean():.1%} of the edges; the rest keep their own times"
    notes.append(
        f"{_summary(network, starts, factors)} "
        f"They cover {'every edge' if known.any(axis=0).all() else covered}."
    )
    with naming(name):
        return network.with_periods(starts, seconds, notes=notes)


def with_factors(
    network: RoadNetwork, name: str, starts: Floats, factors: Floats, notes: list[str]
) -> RoadNetwork:
    """The network with its own times multiplied by a factor in each period."""
    for factor in {factors.min(), factors.max()}:
        check_plausible(name, network.edge_metres, network.edge_seconds * factor, [])
    with naming(name):
        return network.with_periods(
            starts, factors=factors, notes=[*notes, _summary(network, starts, factors)]
        )


def check_periods(name: str, periods: int, network: RoadNetwork) -> None:
    """Refuse more times than fit in memory, before it is taken."""
    if periods * len(network.tails) > MAX_PERIOD_TIMES:
        raise InputError(
            f"{name} has {periods:,} periods for {len(network.tails):,} edges, over the limit of "
            f"{MAX_PERIOD_TIMES:,} times; use fewer periods"
        )


def within_first_day(starts: Floats, notes: list[str]) -> Mask:
    """Which changes happen before the first midnight, with a warning if there are others."""
    if late := np.count_nonzero(starts >= DAY_SECONDS):
        notes.append(
            f"{WARNING}Left out {counted(int(late), 'change')} at 24:00 or later. Every day has "
            "the times of the first."
        )
    return starts < DAY_SECONDS


def coarsened(starts: Floats, notes: list[str]) -> Floats:
    """The starts, moved back to the quarter of an hour if there are too many distinct ones."""
    if (count := len(np.unique(starts))) <= MAX_ROUTED_PERIODS:
        return starts
    step = DAY_SECONDS / MAX_ROUTED_PERIODS
    notes.append(f"The {count:,} periods were merged into periods of {step / 60:g} minutes.")
    return starts // step * step


def _summary(network: RoadNetwork, starts: Floats, factors: Floats) -> str:
    fastest, slowest = (
        f"{factors[at]:.2f} (from {as_clock(starts[at])})"
        for at in (factors.argmin(), factors.argmax())
    )
    span = f"from {fastest} to {slowest}" if np.ptp(factors) else f"{factors[0]:.2f}"
    replaced = ", in place of those that the network had" if len(network.period_starts) else ""
    return (
        f"Travel times for {counted(len(starts), 'period')}{replaced}: in all, the edges take "
        f"{span} times their own."
    )
