"""The combinations of a sweep's settings, and the world that each stands for."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from itertools import islice, product
from typing import Any

import numpy as np

from carsim.demand.scenario import Scenario
from carsim.errors import InputError, unknown_choice
from carsim.model.service import Fleet
from carsim.model.settings import SettingError
from carsim.model.world import World
from carsim.readers.service import FLEET_KEYS, checked_fleet, fleet_settings
from carsim.study.limits import MAX_COMBINATIONS

Value = bool | int | float | str
Setting = dict[str, Value]
"""One value for each key that a sweep was given."""

_SHORT_NAMES = {"fleet": "size", **FLEET_KEYS}
_SCENARIO_TABLES = ("city", "demand")
_FILES = ("vehicles", "chargers")


def combinations(vary: Mapping[str, Any]) -> list[Setting]:
    """Every combination of the values, in order. A value that is listed twice counts once."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            "a sweep needs settings to vary, as in --fleet 40:120:10"
            ' (in Python, {"fleet": range(40, 121, 10)})'
        )
    names = [key_name(str(key)) for key in vary]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the sweep is given {twice[0]} twice")
    grid = {name: _values(name, given) for name, given in zip(names, vary.values(), strict=True)}
    if (count := math.prod(map(len, grid.values()))) > MAX_COMBINATIONS:
        sizes = " × ".join(f"{len(values)} of {key}" for key, values in grid.items() if values[1:])
        raise InputError(
            f"the sweep has {count:,} combinations ({sizes}), and the limit is"
            f" {MAX_COMBINATIONS:,}: use fewer values or larger steps"
        )
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def key_name(key: str) -> str:
    """The one name of a setting: `max_wait` for `--max-wait` and for `fleet.max_wait_minutes`."""
    key = key.strip().removeprefix("--").replace("-", "_")
    fleet_key = key.removeprefix("fleet.")
    for name, stands_for in _SHORT_NAMES.items():
        if fleet_key == stands_for:
            return name
    return f"fleet.{key}" if key in Fleet.model_fields and key not in _FILES else key


def worlds_of(source: World | Callable[..., World], settings: list[Setting]) -> list[World]:
    """The world of each combination. A function is called once for each set of its arguments."""

    @functools.cache
    def loaded(**arguments: Value) -> World:
        if hasattr(source, "place_vehicles") or not callable(source):
            for key in arguments:
                raise InputError(
                    unknown_choice("setting", key, _SHORT_NAMES)
                    + ", or a scenario's key such as demand.return_share; for an argument of"
                    " load_trips, give a function that loads the trips in place of the world"
                )
            return source  # type: ignore[return-value]
        try:
            inspect.signature(source).bind(**arguments)
        except TypeError as error:
            raise InputError(f"the function that makes the world does not fit: {error}") from None
        return source(**arguments)

    return [
        _changed(loaded(**{key: setting[key] for key in setting if is_argument(key)}), setting)
        for setting in settings
    ]


def is_argument(key: str) -> bool:
    """Whether a setting is needed to make the world, and cannot be changed afterwards."""
    return key not in _SHORT_NAMES and "." not in key


def with_fleet_settings(world: World, changes: dict[str, Any]) -> World:
    """A copy with other keys of `Fleet`. New seats hold for the listed vehicles too."""
    if "seats" in changes:
        vehicles = tuple(each.model_copy(update={"seats": None}) for each in world.fleet.vehicles)
        changes = changes | {"vehicles": vehicles}
    if changes.keys() <= {"size"}:
        return world.with_fleet(changes["size"]) if changes else world
    if isinstance(world, Scenario):
        return world.replace(fleet=changes)
    if dataclasses.is_dataclass(world) and "fleet" in vars(world):
        return dataclasses.replace(world, fleet=checked_fleet(**dict(world.fleet) | changes))
    raise InputError(
        f"only the size of the fleet can be varied in a {type(world).__name__}; other settings need"
        " a dataclass with a field `fleet`"
    )


def _changed(world: World, setting: Setting) -> World:
    tables: dict[str, dict[str, Value]] = {"fleet": {}}
    for key, value in setting.items():
        table, dot, inner = key.partition(".")
        if dot and table != "fleet" and not isinstance(world, Scenario):
            raise InputError(f"{key} can be varied only in a scenario, and only fleet.KEY in trips")
        if dot and table not in (*tables, *_SCENARIO_TABLES):
            raise InputError(unknown_choice("table", table, ["fleet", *_SCENARIO_TABLES]))
        if dot:
            tables.setdefault(table, {})[inner] = value
    try:
        fleet = tables.pop("fleet") | fleet_settings(setting)
        if "fleet" in setting:
            fleet["size"] = setting["fleet"]
        if tables and isinstance(world, Scenario):
            world = world.replace(**tables)
        return with_fleet_settings(world, fleet)
    except SettingError as error:
        place = ".".join(map(str, error.place))
        raise InputError(f"in the sweep, {key_name(place)}: {error.problem}") from None


def _values(key: str, given: Any) -> list[Value]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    listed = list(islice(given, MAX_COMBINATIONS + 1)) if several else [given]
    if not 0 < len(listed) <= MAX_COMBINATIONS:
        raise InputError(f"{key} should have from 1 to {MAX_COMBINATIONS:,} values in a sweep")
    values = [each.item() if isinstance(each, np.generic) else each for each in listed]
    for value in values:
        if not isinstance(value, Value):
            raise InputError(f"the values of {key} should be numbers or text, not {value!r:.40}")
    return list(dict.fromkeys(values))
