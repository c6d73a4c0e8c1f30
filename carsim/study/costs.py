"""An operator's rates, and what a day and a ride cost at them."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from carsim.demand.scenario import read_toml
from carsim.errors import InputError, check_path, unknown_choice
from carsim.model.service import KM_PER_MILE, MAX_SEATS
from carsim.model.settings import SettingError, Settings
from matchkit import MatchkitError

UnitName = Literal["miles", "km"]
CostSource = str | os.PathLike[str] | Mapping[str, Any]

MAX_RATE = 1e12
_PAID_FOR = {
    "per_vehicle_day": "a vehicle and day",
    "per_vehicle_hour": "a vehicle's hour on shift",
    "per_km": "a km",
    "per_mile": "a mile",
    "per_kwh": "a kWh",
}


def _read_rate(value: object) -> float | dict[int, float]:
    if not isinstance(value, Mapping):
        return _amount(value)
    sizes = {str(seats): seats for seats in range(1, MAX_SEATS + 1)}
    if not value or not all(str(seats) in sizes for seats in value):
        raise SettingError(
            f"should be a number, or rates by seats (1 to {MAX_SEATS}) as in {{ 4 = 30, 8 = 45 }}"
        )
    return dict(sorted((sizes[str(seats)], _amount(rate)) for seats, rate in value.items()))


def _amount(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_RATE:
        raise SettingError(f"should be a number from 0 to {MAX_RATE:g}, not {value!r:.40}")
    return float(value)


Rate = Annotated[float | dict[int, float], BeforeValidator(_read_rate)]


class Costs(Settings):
    """The content of a file of costs.

    A rate is one number, or a table by seats. A vehicle then pays the rate of the smallest listed
    size that is at least its own.
    """

    currency: Annotated[str, Field(max_length=12)] = ""
    per_vehicle_day: Rate = 0.0
    per_vehicle_hour: Rate = 0.0
    per_km: Rate = 0.0
    per_mile: Rate = 0.0
    per_kwh: Rate = 0.0

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if not any(getattr(self, key) for key in _PAID_FOR):
            raise SettingError(f"has no rate above 0; give any of {', '.join(_PAID_FOR)}")
        if self.per_km and self.per_mile:
            raise SettingError("give per_km or per_mile, not both")
        return self

    def rates(self, fleet: Mapping[str, Any], size: int) -> dict[str, float]:
        """Each rate's mean over `size` vehicles of a fleet, given as a study stores it.

        Raises:
            InputError: A vehicle has more seats than any size that a rate lists.
        """
        seats = fleet.get("seats", 1)
        listed = [vehicle.get("seats") or seats for vehicle in fleet.get("vehicles", ())] or [seats]
        repeats, rest = divmod(size, len(listed))
        vehicles = Counter(listed[:rest]) + Counter(
            {seats: count * repeats for seats, count in Counter(listed).items()}
        )
        return {
            key: sum(self._rate(key, seats) * count for seats, count in vehicles.items()) / size
            for key in _PAID_FOR
        }

    def priced(self, trials: pd.DataFrame, fleet: Mapping[str, Any], size: int) -> pd.DataFrame:
        """The trials' means per day, with `cost_per_day` and `cost_per_ride` added."""
        miles = trials["empty_miles"] + trials["occupied_miles"]
        # Trials without these two columns had neither shifts nor batteries.
        hours, kwh = (
            trials.reindex(columns=[name])[name] for name in ("vehicle_hours", "energy_kwh")
        )
        amounts: dict[str, Any] = {
            "per_vehicle_day": size,
            "per_vehicle_hour": hours.fillna(24 * size),
            "per_km": miles * KM_PER_MILE,
            "per_mile": miles,
            "per_kwh": kwh.fillna(0),
        }
        day = sum(rate * amounts[key] for key, rate in self.rates(fleet, size).items())
        rides = trials["served"].where(trials["served"] > 0)
        return trials.assign(cost_per_day=day, cost_per_ride=day / rides)

    def describe(self, units: str) -> str:
        """The rates in a sentence, with the one for distance in these units."""
        shown = "per_km" if units == "km" else "per_mile"
        miles = {"per_km": 1 / KM_PER_MILE, "per_mile": 1.0}
        parts = []
        for key in _PAID_FOR:
            if rate := getattr(self, key):
                factor = miles[shown] / miles[key] if key in miles else 1
                parts.append(
                    f"{_rate_text(rate, factor)} for {_PAID_FOR[shown if key in miles else key]}"
                )
        return f"Costs{f' in {self.currency}' if self.currency else ''}: {'; '.join(parts)}."

    def _rate(self, key: str, seats: int) -> float:
        rate: float | dict[int, float] = getattr(self, key)
        if not isinstance(rate, dict):
            return rate
        if seats > max(rate):
            raise InputError(
                f"the costs have no {key} for vehicles of {seats} seats; the largest size that it"
                f" lists is {max(rate)}"
            )
        return rate[min(size for size in rate if size >= seats)]


def presentation(units: str | None, costs: CostSource | None) -> dict[str, Any]:
    """Those of the two that were given, checked, as fields of a study's settings."""
    if units not in (None, *get_args(UnitName)):
        raise InputError("--units: " + unknown_choice("unit", str(units), get_args(UnitName)))
    given = {"units": units, "costs": None if costs is None else _read_costs(costs)}
    return {key: value for key, value in given.items() if value is not None}


def _read_costs(source: CostSource) -> Costs:
    if not isinstance(source, Mapping):
        check_path("costs", source)
    try:
        if isinstance(source, Mapping):
            return Costs(**source)
        return Costs(**read_toml(Path(source), "give rates such as per_vehicle_day = 50"))
    except MatchkitError as error:
        raise InputError(f"{'costs' if isinstance(source, Mapping) else source}: {error}") from None


def _rate_text(rate: float | dict[int, float], factor: float) -> str:
    if not isinstance(rate, dict):
        return f"{round(rate * factor, 4):,.12g}"
    return ", ".join(f"{_rate_text(each, factor)} (up to {n} seats)" for n, each in rate.items())
