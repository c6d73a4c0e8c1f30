"""Frozen, validated settings whose errors are one line that names the place."""

import datetime
import re
import reprlib
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from carsim.errors import InputError, unknown_choice

MINUTES_PER_DAY = 24 * 60


class SettingError(InputError):
    """A bad setting, with the path of keys that leads to it."""

    def __init__(self, problem: str, place: tuple[str | int, ...] = ()) -> None:
        # Entries of a list are counted from 1, as their author would count them.
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
        super().__init__(f"{path.lstrip('.')}: {problem}" if place else problem)
        self.problem = problem
        self.place = place


class Settings(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **settings: Any) -> None:
        keys = type(self).model_fields
        for key in settings:
            if key not in keys:
                raise SettingError(unknown_choice("key", key, keys))
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise _first_problem(error) from None


def _first_problem(error: ValidationError) -> SettingError:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError(cause.problem, first["loc"] + cause.place)
    if first["type"] == "missing":
        return SettingError("is missing", first["loc"])
    wanted = {"model_type": "should be a table", "tuple_type": "should be a list"}.get(
        first["type"],
        first["msg"].removeprefix("Input ").removeprefix("String ").replace("Tuple", "the list"),
    )
    wanted = wanted.split(", unable to")[0].split(" after validation")[0]
    return SettingError(f"{wanted}, not {reprlib.repr(first['input'])}", first["loc"])


def _refuse_lookalikes(value: object) -> object:
    # pydantic would read true as 1, and the text "1.000" as 1 when a thousand may be meant.
    if isinstance(value, bool | str):
        raise SettingError(f"should be a number, not {reprlib.repr(value)}")
    return value


def _read_clock(value: object) -> str:
    if isinstance(value, datetime.time) and not value.second:
        value = value.strftime("%H:%M")
    if isinstance(value, str) and re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", value):
        return value.zfill(5)
    raise SettingError(f'should be a time of day such as "07:30", not {reprlib.repr(value)}')


def minute_of_day(clock: str) -> int:
    """The minutes from midnight to a validated time of day."""
    return int(clock[:2]) * 60 + int(clock[3:])


Whole = Annotated[int, BeforeValidator(_refuse_lookalikes)]
Number = Annotated[float, BeforeValidator(_refuse_lookalikes)]
NonNegative = Annotated[Number, Field(ge=0, le=1e9)]
Share = Annotated[Number, Field(ge=0, le=1)]
Clock = Annotated[str, BeforeValidator(_read_clock)]
