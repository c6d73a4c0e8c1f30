"""The demand table of a scenario."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from carsim.model.settings import Clock, NonNegative, Number, SettingError, Settings, Share

Numbers = tuple[NonNegative, ...]


def _check_shares(shares: Numbers) -> Numbers:
    if not any(shares):
        raise SettingError("needs a share above zero")
    return shares


def _check_rising(values: Numbers) -> Numbers:
    for earlier, later in pairwise(values):
        if later < earlier:
            raise SettingError(f"should be in rising order, but {later:g} follows {earlier:g}")
    return values


def _check_rates(rates: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    _check_rising(tuple(distance for distance, _ in rates))
    return rates


Shares = Annotated[Numbers, Field(max_length=1440), AfterValidator(_check_shares)]
Quantiles = Annotated[Numbers, Field(min_length=2), AfterValidator(_check_rising)]
Rates = Annotated[
    tuple[tuple[NonNegative, NonNegative], ...], Field(min_length=1), AfterValidator(_check_rates)
]


class Demand(Settings):
    """How requests arise. Lists of shares are normalised, so their unit does not matter.

    Attributes:
        rates: Points (cells from the centre, outbound trips per cell and day), joined by straight
            lines. A distance given twice makes a jump.
        hour_shares: Start times by hour of the day.
        within_hour_shares: Start times by equal part of the hour.
        mile_shares: Lengths by mile. The first is exactly one mile, the others uniform.
        early_scatter: Up to `early_until`, the share of headings that ignore the centre's pull.
        early_until: See `early_scatter`.
        return_share: The share of outbound trips that are followed by the reverse trip.
        nominal_mph: The speed that gives the arrival from which a dwell is counted.
        dwell_minutes: For each equal part of the day in which that arrival falls, evenly spaced
            quantiles of the dwell.
    """

    rates: Rates
    hour_shares: Annotated[Shares, Field(min_length=24, max_length=24)]
    within_hour_shares: Shares
    mile_shares: Shares
    early_scatter: Share
    early_until: Clock
    return_share: Share
    nominal_mph: Annotated[Number, Field(ge=0.1, le=1000)]
    dwell_minutes: Annotated[tuple[Quantiles, ...], Field(min_length=1)]
