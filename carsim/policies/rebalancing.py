"""Move idle vehicles towards the forecast demand."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

import matchkit as mk
from carsim.model.city import Cells
from carsim.model.indices import Indices
from carsim.model.settings import Number, Settings
from carsim.policies.outlook import Outlook

Minutes = Annotated[Number, Field(ge=0.01, le=60)]

LONG_STEP_MINUTES = 5
"""With such steps most pickups end within one, and moves add more miles than they save."""


class Rebalancing(Settings):
    """How idle vehicles are moved. Minutes of driving are counted at the city's top speed.

    Attributes:
        every_minutes: The time between two rounds.
        horizon_minutes: The requests expected within this time are matched to the vehicles that
            are free or this close to their drop-off, with the least sum of squared distances.
        slack_minutes: A free vehicle stops this far short of its expected request, and stays
            where it is if it is nearer.
        horizon_waits: If given, the horizon follows the service: it is this many times the mean
            wait quoted since the last round, up to `horizon_minutes`. Nothing is then moved if
            there was no request, or if a step lasts five minutes or longer.
    """

    every_minutes: Minutes = 5
    horizon_minutes: Minutes = 10
    slack_minutes: Annotated[Number, Field(ge=0, le=60)] = 2
    horizon_waits: Annotated[Number, Field(ge=1, le=1000)] | None = None


def horizon_minutes(settings: Rebalancing, outlook: Outlook) -> float:
    """How far ahead this round looks, or 0 if it moves nothing."""
    if settings.horizon_waits is None:
        return settings.horizon_minutes
    quotes = outlook.recent_quotes(settings.every_minutes)
    if not len(quotes) or outlook.city.step_minutes >= LONG_STEP_MINUTES:
        return 0
    wait = float(np.nan_to_num(quotes, nan=settings.horizon_minutes).mean())
    return min(settings.horizon_waits * wait, settings.horizon_minutes)


def match_forecast(expected: Cells, supply: Cells, backend: Any) -> tuple[Indices, Indices]:
    """Pairs of an expected request and a vehicle, at the least sum of squared straight lines."""
    matching = mk.min_cost(mk.Points(expected, supply, metric="sqeuclidean"), backend=backend)
    return matching.rows, matching.cols
