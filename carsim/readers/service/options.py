"""From the options of a service, as commands and `load_trips` take them, to a fleet's settings."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from carsim.errors import InputError
from carsim.model.service import MAX_RANGE_MILES, Charger, Fleet
from carsim.model.settings import SettingError
from carsim.readers.service.chargers import ChargerFile
from carsim.readers.service.ground import Ground, Points
from carsim.readers.service.opening import without_trip_options
from carsim.readers.service.vehicles import VehicleFile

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


class Service:
    """The options of a service, checked and with their files read, before there is a city.

    Args:
        options: The plain options of `FLEET_KEYS`, and `vehicles`, `chargers` and `charger_kw`.
            One that is None or missing was not given.
        base: The fleet that they change, if there is one.
    """

    @without_trip_options()
    def __init__(self, options: Mapping[str, Any], base: Fleet | None = None) -> None:
        self._settings = fleet_settings(options)
        given = {name for name, value in options.items() if value is not None}
        _check_energy(given, base)
        self._vehicles = self._chargers = None
        if "vehicles" in given:
            self._vehicles = VehicleFile(options["vehicles"], options.get("seats"))
        elif "seats" in given and base and base.vehicles:
            self._settings["vehicles"] = [dict(each) | {"seats": None} for each in base.vehicles]
        if "chargers" in given:
            self._chargers = ChargerFile(options["chargers"], options.get("charger_kw"))

    @property
    def places(self) -> list[Points]:
        """The places in the files."""
        files = (self._vehicles, self._chargers)
        return [points for file in files if file for points in file.places]

    def settings(self, ground: Ground) -> tuple[dict[str, Any], list[str]]:
        """The keys of `Fleet` that the options set, and notes on how the files were read."""
        settings, notes = dict(self._settings), list[str]()
        if self._vehicles:
            settings["vehicles"], notes = self._vehicles.vehicles(ground)
            settings["size"] = len(settings["vehicles"])
            if self._vehicles.seats:
                settings["seats"] = self._vehicles.seats
        if self._chargers:
            settings["chargers"], more = self._chargers.chargers(ground)
            notes += more
        return settings, notes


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


def _check_energy(given: set[str], base: Fleet | None) -> None:
    """Refuse options that leave a fleet half electric, or give it both a battery and a tank."""

    def flags(names: Iterable[str]) -> str:
        return " and ".join(f"--{name.replace('_', '-')}" for name in names)

    if "charger_kw" in given and "chargers" not in given:
        raise InputError("--charger-kw needs --chargers, the file of the stations")
    missing = [key for key in _ANY_ELECTRIC if key not in given and not getattr(base, key, None)]
    if len(missing) == len(_ANY_ELECTRIC):
        return
    if missing:
        raise InputError(f"an electric fleet also needs {flags(missing)}")
    if for_tanks := sorted(given & {"range_miles", "refuel_minutes"}):
        raise InputError(f"an electric fleet has no tanks, so leave out {flags(for_tanks)}")
