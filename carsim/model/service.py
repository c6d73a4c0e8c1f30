"""The settings of a service: its vehicles, its chargers, and what riders are promised."""

import datetime
import math
import re
import reprlib
from collections import Counter
from itertools import cycle, islice
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from carsim.model.settings import MINUTES_PER_DAY, Number, SettingError, Settings, Whole

MAX_VEHICLES = 1_000_000
MAX_LISTED_VEHICLES = 100_000
MAX_STATIONS = 10_000
MAX_SEATS = 50
KM_PER_MILE = 1.609344
MAX_RANGE_MILES = 1e9
"""A fleet with this range never refuels."""

_ALWAYS_STORED = ("size", "range_miles", "reserve_miles", "refuel_minutes", "patience_minutes")


def _read_shift_time(value: object) -> object:
    if isinstance(value, datetime.time):
        value = value.strftime("%H:%M:%S")
    if not isinstance(value, str):
        return value
    if not (clock := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", value)):
        raise SettingError(f'should be a time such as "06:00", not {reprlib.repr(value)}')
    return int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60


Minutes = Annotated[Number, Field(ge=0, le=MINUTES_PER_DAY)]
Seats = Annotated[Whole, Field(ge=1, le=MAX_SEATS)]
Cell = tuple[Annotated[Whole, Field(ge=0)], Annotated[Whole, Field(ge=0)]]
ShiftTime = Annotated[
    Number, Field(ge=0, le=4 * MINUTES_PER_DAY), BeforeValidator(_read_shift_time)
]


class ListedVehicle(Settings):
    """One of the operator's own vehicles. Its shift is repeated on every day of a run.

    Attributes:
        id: What the operator calls it.
        cell: Where it starts. On streets this is the cell of a node.
        seats: By default the fleet's.
        start: The start of its shift, as "06:00" or in minutes from midnight.
        end: The end of its shift. It is on the next day if it is before the start, or past 24:00.
        end_cell: Its depot, where it must be by the end of the shift. By default where it starts.
    """

    id: int | str | None = None
    cell: Cell
    seats: Seats | None = None
    start: ShiftTime = 0
    end: ShiftTime | None = None
    end_cell: Cell | None = None

    @model_validator(mode="after")
    def _check_shift(self) -> Self:
        if self.start == self.end:
            raise SettingError("is the same as the start, so the shift is empty", ("end",))
        if self.end is not None and self.end <= self.start - MINUTES_PER_DAY:
            raise SettingError("is a day or more before the start", ("end",))
        return self


class Charger(Settings):
    """A charging station.

    Attributes:
        id: What policies and tables call it. By default its position in the list, from 0.
        cell: Where it is. On streets this is the cell of a node.
        plugs: How many vehicles can charge at once.
        kw: The power of each plug.
    """

    id: int | str | None = None
    cell: Cell
    plugs: Annotated[Whole, Field(ge=1, le=MAX_VEHICLES)] = 1
    kw: Annotated[Number, Field(ge=0.1, le=10_000)]


class Fleet(Settings):
    """The vehicles, and the service that riders are promised.

    Attributes:
        size: The number of vehicles.
        range_miles: How far a full tank goes.
        reserve_miles: A free vehicle with less than this refuels. By default the longest pickup
            plus the longest ride, rounded up to a mile.
        refuel_minutes: How long refuelling takes, rounded up to whole steps.
        patience_minutes: A rider asks in every step that starts less than this long after the
            request, then leaves unserved.
        seats: With more than one, parties share a vehicle, up to this many riders at a time. With
            one, a vehicle carries one party of any size.
        max_wait_minutes: No one is picked up later than this after asking, or after the earliest
            pickup if there is one.
        max_delay_minutes: No one's wait plus ride exceeds the direct ride by more than this.
        boarding_seconds: A vehicle stands this long for each pickup and for each drop-off.
        max_ride_minutes: The longest time from the end of boarding to the start of alighting.
        vehicles: The operator's own vehicles, each a table with a `cell` (x, y) and any of `id`,
            `seats`, the `start` and `end` of its shift, and `end_cell`. A smaller fleet takes the
            first of them, and a larger one repeats the list.
        battery_kwh: With the next two, the vehicles are electric, and have no tank.
        kwh_per_100km: What driving uses.
        chargers: The stations, each a table with a `cell`, a power `kw`, and any of `id` and
            `plugs`.
    """

    size: Annotated[Whole, Field(ge=1, le=MAX_VEHICLES)]
    range_miles: Annotated[Number, Field(gt=0, le=MAX_RANGE_MILES)] = 400
    reserve_miles: Annotated[Number, Field(ge=0, le=MAX_RANGE_MILES)] | None = None
    refuel_minutes: Minutes = 10
    patience_minutes: Annotated[Number, Field(gt=0, le=MINUTES_PER_DAY)] = 30
    seats: Seats = 1
    max_wait_minutes: Minutes | None = None
    max_delay_minutes: Minutes | None = None
    boarding_seconds: Annotated[Number, Field(ge=0, le=3600)] = 0
    max_ride_minutes: Minutes | None = None
    vehicles: Annotated[tuple[ListedVehicle, ...], Field(max_length=MAX_LISTED_VEHICLES)] = ()
    battery_kwh: Annotated[Number, Field(ge=0.01, le=100_000)] | None = None
    kwh_per_100km: Annotated[Number, Field(ge=0.01, le=10_000)] | None = None
    chargers: Annotated[tuple[Charger, ...], Field(max_length=MAX_STATIONS)] = ()

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        electric = {key: getattr(self, key) for key in ("battery_kwh", "kwh_per_100km", "chargers")}
        for key, value in electric.items():
            if not value and any(electric.values()):
                problem = "is missing; electric fleets need battery_kwh, kwh_per_100km and chargers"
                raise SettingError(problem, (key,))
        for index, vehicle in enumerate(self.vehicles):
            if (vehicle.seats or 0) > self.seats:
                problem = f"should be at most the fleet's seats, {self.seats}, not {vehicle.seats}"
                raise SettingError(problem, ("vehicles", index, "seats"))
        for name, count in Counter(map(str, station_ids(self))).items():
            if count > 1:
                raise SettingError(f"has {count} stations with the id {name}", ("chargers",))
        return self

    @model_serializer(mode="wrap")
    def _omit_unused_service(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored studies are recognised by their settings, so an unused key must leave no trace."""
        stored = self._stored()
        return {key: value for key, value in serialize(self).items() if key in stored}

    def _stored(self) -> dict[str, Any]:
        fields = type(self).model_fields
        return {
            key: value
            for key, value in self
            if key in _ALWAYS_STORED or value != fields[key].default
        }

    def resized(self, size: int) -> Self:
        """The same settings with another number of vehicles."""
        try:
            return type(self)(**{**self._stored(), "size": size})
        except SettingError as error:
            raise SettingError(error.problem, ("fleet", *error.place)) from None


def station_ids(fleet: Fleet) -> list[int | str]:
    return [index if each.id is None else each.id for index, each in enumerate(fleet.chargers)]


def listed_vehicles(fleet: Fleet) -> list[ListedVehicle]:
    """An entry for each vehicle, or none if the fleet has no list."""
    return list(islice(cycle(fleet.vehicles), fleet.size))


def has_shifts(fleet: Fleet) -> bool:
    return any(each.start or has_depot(each) for each in fleet.vehicles[: fleet.size])


def has_depot(vehicle: ListedVehicle) -> bool:
    return vehicle.end is not None or vehicle.end_cell is not None


def shift_minutes(vehicle: ListedVehicle) -> tuple[float, float]:
    """The start and the end of its shift, from the midnight of the day on which that starts."""
    if vehicle.end is None:
        return vehicle.start, math.inf
    return vehicle.start, vehicle.end + MINUTES_PER_DAY * (vehicle.end < vehicle.start)
