"""From the options of a service, as commands and `load_trips` take them, to a fleet's settings."""

import math
from collections.abc import Mapping
from typing import Any

from carsim.model.service import MAX_RANGE_MILES, Charger, Fleet
from carsim.model.settings import SettingError

FLEET_KEYS = {
    "seats": "seats",
    "max_wait": "max_wait_minutes",
    "max_delay": "max_delay_minutes",
    "max_ride": "max_ride_minutes",
    "boarding_seconds": "boarding_seconds",
    "range_miles": "range_miles",
    "refuel_minutes": "refuel_minutes",
    "battery_kwh": "battery_kwh",
    "kwh_per_100km": "kwh_per_100km",
}
"""The key of `Fleet` that each plain option sets."""
_ANY_ELECTRIC = {"battery_kwh": 1, "kwh_per_100km": 1, "chargers": (Charger(cell=(0, 0), kw=1),)}


def fleet_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The plain options that are not None, as keys of `Fleet`. Each value is checked on its own.

    Raises:
        SettingError: A value is out of range. The error's place is the key of `Fleet`.
    """
    settings = {
        key: options[name] for name, key in FLEET_KEYS.items() if options.get(name) is not None
    }
    if settings.get("range_miles") == math.inf:
        settings["range_miles"] = MAX_RANGE_MILES
    checked_fleet(size=1, **(_ANY_ELECTRIC | settings))
    return settings


def checked_fleet(**settings: Any) -> Fleet:
    """A fleet whose errors name the place that its keys have in a scenario."""
    try:
        return Fleet(**settings)
    except SettingError as error:
        raise SettingError(error.problem, ("fleet", *error.place)) from None
