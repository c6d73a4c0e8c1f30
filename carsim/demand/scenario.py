"""A scenario: a city, a fleet and a model of demand, from a preset, a TOML file or Python."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from carsim.demand import synthetic
from carsim.demand.settings import Demand
from carsim.errors import InputError, check_path, unknown_choice
from carsim.model.city import Cells, City
from carsim.model.settings import SettingError, Settings
from carsim.model.world import Fleet, Requests, random_stream, reserve_miles
from matchkit import MatchkitError
from matchkit.io import decode_text

__all__ = ["PRESETS", "Scenario"]

PRESETS = ("paper", "fagnant2014")

MAX_CELLS = 4_000_000
MAX_OUTBOUND_TRIPS = 2_000_000
MAX_VEHICLE_STEPS = 1_000_000_000
MAX_CROSSING_HOURS = 100
MAX_FILE_BYTES = 1_000_000
# Lengths are drawn until one fits in the city, which must not take long.
MIN_SHARE_THAT_FITS = 0.01
_TABLE_SUFFIXES = (".csv", ".tsv", ".gz", ".parquet", ".xlsx")


class Scenario(Settings):
    """A grid city, a fleet and a model that draws requests, for `simulate` or `run_study`.

    It is validated and frozen. Whatever is not given comes from the preset `base`: the tables
    `city`, `fleet` and `demand` are merged with it key by key, and a list replaces its list whole.

    Raises:
        InputError: A key is unknown, a value is out of range, or the scenario is too large.

    Examples:
        >>> lean = Scenario(name="lean", fleet={"size": 800})
        >>> lean.fleet.size, lean.city.width, lean.replace(city={"width": 60}).city.width
        (800, 40, 60)
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    city: City
    fleet: Fleet
    demand: Demand

    def __init__(self, /, base: str = "paper", **settings: Any) -> None:
        super().__init__(**_merged(_preset_settings(base), settings))

    @classmethod
    def preset(cls, name: str) -> Self:
        """The scenario `paper` or `fagnant2014`."""
        return cls(base=name)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """A preset by its name, or else the TOML file at this path.

        Raises:
            InputError: There is no such preset or file, or the file is not a valid scenario.
        """
        check_path("a scenario that is not a preset", source)
        if source in PRESETS:
            return cls.preset(str(source))
        path = Path(source)
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a very long name)
            problem = unknown_choice("scenario", str(source), PRESETS)
            raise InputError(f"{problem}, or give the path of a TOML file that exists")
        if path.suffix.lower() in _TABLE_SUFFIXES:
            raise InputError(
                f"{path} is a table, and a scenario is a TOML file; for trip records use "
                "`carsim replay` or `carsim size --trips`"
            )
        try:
            return cls(
                **{"name": path.stem, **read_toml(path, "to run a preset unchanged, give its name")}
            )
        except MatchkitError as error:
            raise InputError(f"{path}: {error}") from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, as in `replace(city={"width": 60})`."""
        return type(self)(**_merged(self.to_dict(), changes))

    def to_dict(self) -> dict[str, Any]:
        """All settings as JSON values, from which `Scenario(**settings)` makes an equal one."""
        return self.model_dump(mode="json")

    @property
    def longest_ride_cells(self) -> int:
        """The length of the longest possible request."""
        return min(len(synthetic.length_shares(self.city, self.demand)) - 1, self.city.span_cells)

    def with_fleet(self, size: int) -> Self:
        """A copy with another number of vehicles and the same requests."""
        return self.replace(fleet={"size": size})

    def place_vehicles(self, rng: np.random.Generator) -> Cells:
        """The first cell of each vehicle, in proportion to the request rates."""
        return synthetic.Generator(self.city, self.demand).draw_cells(self.fleet.size, rng)

    def requests(self, days: int | None = 1, seed: int = 0, trial: int = 0) -> Iterator[Requests]:
        """The requests of each day. They depend on neither the fleet nor the policy."""
        generator = synthetic.Generator(self.city, self.demand)
        for day in range(1 if days is None else days):
            yield generator.draw_day(day, random_stream(seed, trial, "demand", day))

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        _check_size(self.city, self.demand)
        _check_work(self.city, self.fleet)
        _check_trips(self.city, self.demand)
        reserve_miles(self)
        return self


def _check_size(city: City, demand: Demand) -> None:
    cells = city.width * city.height
    if cells > MAX_CELLS:
        raise SettingError(f"has {cells:,} cells; the limit is {MAX_CELLS:,}", ("city",))
    trips = synthetic.cell_rates(city, demand).sum()
    if not 0 < trips <= MAX_OUTBOUND_TRIPS:
        problem = (
            f"give {trips:,.0f} outbound trips a day; "
            f"there must be some, and the limit is {MAX_OUTBOUND_TRIPS:,}"
        )
        raise SettingError(problem, ("demand", "rates"))


def _check_work(city: City, fleet: Fleet) -> None:
    if fleet.size * city.steps_per_day > MAX_VEHICLE_STEPS:
        problem = (
            f"{fleet.size:,} vehicles times {city.steps_per_day:,} steps a day is over the limit "
            f"of {MAX_VEHICLE_STEPS:,}; use a smaller fleet or a longer step"
        )
        raise SettingError(problem, ("fleet", "size"))
    hours = city.span_cells * city.cell_miles / min(speed.mph for speed in city.speeds)
    if hours > MAX_CROSSING_HOURS:
        problem = f"crossing the city takes {hours:,.0f} hours; the limit is {MAX_CROSSING_HOURS}"
        raise SettingError(problem, ("city", "speeds"))


def _check_trips(city: City, demand: Demand) -> None:
    reach_from_centre = city.width // 2 + city.height // 2
    if synthetic.length_shares(city, demand)[: reach_from_centre + 1].sum() < MIN_SHARE_THAT_FITS:
        problem = (
            f"too few trips fit in the city: at least {MIN_SHARE_THAT_FITS:.0%} must be no longer "
            f"than the {reach_from_centre * city.cell_miles:g} miles from its centre to a corner"
        )
        raise SettingError(problem, ("demand", "mile_shares"))
    if len({len(row) for row in demand.dwell_minutes}) > 1:
        raise SettingError("every row needs the same length", ("demand", "dwell_minutes"))


def _preset_settings(name: str) -> dict[str, Any]:
    if name not in PRESETS:
        raise SettingError(unknown_choice("preset", str(name), PRESETS))
    text = (resources.files("carsim") / "presets" / f"{name}.toml").read_text("utf-8")
    settings = tomllib.loads(text)
    if "base" in settings:
        return _merged(_preset_settings(settings.pop("base")), settings)
    return settings


def _merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key. Anything else, lists included, is replaced whole."""
    merged = dict(settings)
    for key, change in changes.items():
        both_tables = isinstance(change, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], change) if both_tables else change
    return merged


def read_toml(path: Path, if_empty: str) -> dict[str, Any]:
    """The content of a small file of settings. Its errors do not name the file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit for settings, {MAX_FILE_BYTES:,} bytes")
    try:
        text = decode_text(data)
    except MatchkitError:  # Its advice names an option that only tables have.
        raise InputError("is not text in a known encoding; save it as UTF-8") from None
    if not text.strip():
        raise InputError(f"is empty; {if_empty}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Quoting the line reveals what cannot be seen, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = ": " + repr(text.split("\n")[int(place[1]) - 1][:80]) if place else ""
        raise InputError(f"is not valid TOML: {error}{line}") from None
