"""Charging stations: a table, or the files of FleetPy, HIVE, MATSim and the US station list."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from carsim.errors import InputError, unknown_choice
from carsim.model.service import MAX_STATIONS, MAX_VEHICLES, Charger
from carsim.readers.networks.draft import counted
from carsim.readers.service.ground import Ground
from carsim.readers.service.opening import Kind
from carsim.readers.service.table import PlaceTable
from carsim.readers.unused import WARNING

Powers = float | str | Mapping[str, float]

_CHARGERS = Kind("charger", "charger", 200_000)
_LEAST_KW, _MOST_KW = 0.1, 10_000
_KW_WANTED = f"from {_LEAST_KW} to {_MOST_KW:,} kW"
_TYPES = {"fast": "dcfast|dcfc|fast|dc|level3|l3", "level2": "level2|l2", "level1": "level1|l1"}
_ANY_TYPE = ""
_PLUG = "(plug|port|connector|socket|outlet|stall|charger|chargepoint|chargingpoint|point|evse)"
_PLUGS = f"(n|num|no|numberof|total)?{_PLUG}s|{_PLUG}s?(count|num)"
_FLEETPY_UNIT = re.compile(r"\s*(\d+(?:\.\d*)?)\s*:\s*(\d{1,6})\s*")


class _Plugs(NamedTuple):
    """The plugs of one type in a row. Their power is NaN if the file does not state it."""

    row: int
    number: int
    kw: float
    type: str


class ChargerFile:
    """A file of charging stations.

    Args:
        given: The file.
        powers: The kW of the plugs whose power the file does not state: one for all, or one for
            each type, as a mapping or as `"fast=50,level2=7"`. Plugs with 0 are not used.

    Attributes:
        places: Where the stations are.
    """

    def __init__(self, given: object, powers: Powers | None) -> None:
        by_type = _checked_powers(powers)
        self._table = table = PlaceTable(given, _CHARGERS)
        table.find("id", "(charging)?station(id|no)?", "id", "charger(id)?", "(station)?name")
        self.places = [table.own_places("|station|charger")]
        self._ids, self._notes = table.ids("id"), list[str]()
        self._plugs = self._with_powers([p for p in self._read_plugs() if p.number], by_type)
        if not self._plugs:
            raise InputError(f"{table.name} has no station with a plug to use")

    def chargers(self, ground: Ground) -> tuple[tuple[Charger, ...], list[str]]:
        """A charger for each power of each station in the city, and notes on how they were read."""
        table, located = self._table, ground.locate(self.places[0])
        notes = [*table.notes(), *self._notes, *table.left_out(located, ground)]
        # Rows with the same id and place are one station, as HIVE writes a row for each type.
        counts: Counter[tuple[int, float]] = Counter()
        first_rows: dict[object, int] = {}
        for row, number, kw, _ in self._plugs:
            if located.found[row]:
                station = row if self._ids[row] is None else (self._ids[row], *located.cells[row])
                counts[first_rows.setdefault(station, row), kw] += number
        if not counts:
            raise InputError(f"{table.name} has no station with a plug to use {ground.bounds}")
        if len(counts) > MAX_STATIONS:
            raise InputError(f"{table.name} is over the limit of {MAX_STATIONS:,} stations in use")
        chargers = tuple(
            Charger(id=name, cell=located.cells[row].tolist(), plugs=min(n, MAX_VEHICLES), kw=kw)
            for name, ((row, kw), n) in zip(self._names([*counts]), counts.items(), strict=True)
        )
        least, most = (extreme(kw for _, kw in counts) for extreme in (min, max))
        powers = f"{least:g} to {most:g}" if least < most else f"{most:g}"
        notes.append(
            f"Vehicles charge at {counted(len(first_rows), 'station')}, with "
            f"{counted(counts.total(), 'plug')} of {powers} kW."
        )
        return chargers, notes

    def _read_plugs(self) -> Iterator[_Plugs]:
        table = self._table
        if table.find("units", "chargingunits"):
            yield from self._fleetpy_plugs()
            return
        table.find("kw", "(plug|charger|charging|max|rated)?(power|powerkw|kw)", "kilowatts?")
        kw = table.numbers("kw", "kw", below_thousand=True)
        table.require("kw", (kw >= _LEAST_KW) & (kw <= _MOST_KW), _KW_WANTED)
        if not table.find("plugs", _PLUGS, "count|capacity"):
            for name, words in _TYPES.items():
                table.find(name, f"(ev|n|num)?({words})({_PLUG}s?)?(num|count)?")
        if columns := [name for name in _TYPES if name in table]:
            for name in columns:
                numbers = np.nan_to_num(table.whole_numbers(name, 0, MAX_VEHICLES))
                yield from (_Plugs(row, int(n), kw[row], name) for row, n in enumerate(numbers))
            return
        numbers = table.whole_numbers("plugs", 0, MAX_VEHICLES)
        if blank := np.count_nonzero(np.isnan(numbers)):
            self._notes.append(f"Stations without a number of plugs ({blank:,}) have one.")
        # HIVE's charger_id is a type, and stands beside a station_id.
        table.find("type", "(charger|plug|charging)?(type|level)", "chargerid")
        types = map(_type_named, table.text("type").to_pylist())
        numbers = np.nan_to_num(numbers, nan=1)
        yield from (_Plugs(row, int(numbers[row]), kw[row], name) for row, name in enumerate(types))

    def _fleetpy_plugs(self) -> Iterator[_Plugs]:
        """FleetPy writes `7.5:2;15.0:1` for two plugs of 7.5 kW and one of 15 kW."""
        for row, text in enumerate(self._table.text("units").to_pylist()):
            units = [_FLEETPY_UNIT.fullmatch(part) for part in text.rstrip(";").split(";")]
            pairs = [(float(unit[1]), int(unit[2])) for unit in units if unit]
            if not (all(units) and all(_LEAST_KW <= kw <= _MOST_KW for kw, _ in pairs)):
                problem = f"the units should be kW:plugs, as in 7.5:2;15:1, not {text[:40]!r}"
                raise self._table.error(row, problem)
            yield from (_Plugs(row, number, kw, _ANY_TYPE) for kw, number in pairs)

    def _with_powers(self, plugs: list[_Plugs], by_type: dict[str, float]) -> list[_Plugs]:
        """The plugs that are used, each with the file's power or else the user's."""
        lacking = [each for each in plugs if math.isnan(each.kw)]
        types = sorted({each.type for each in lacking})
        if by_type and not lacking:
            self._notes.append(f"{WARNING}--charger-kw is not used, as the file states all powers.")
        for each in lacking:
            if each.type not in by_type and _ANY_TYPE not in by_type:
                raise self._table.error(each.row, _ask_for_power(each.type, types))
        if lacking and _ANY_TYPE in by_type:
            for name in sorted(by_type.keys() - {_ANY_TYPE, *types}):
                raise InputError("--charger-kw: " + unknown_choice("type", name, types[:30]))
        powers = {name: by_type.get(name, by_type.get(_ANY_TYPE, 0)) for name in types}
        if powers:
            given = ", ".join(f"{name or 'all'} {kw:g} kW" for name, kw in [*powers.items()][:6])
            self._notes.append(f"Where the file has no power, --charger-kw gives it: {given}.")
        plugs = [p._replace(kw=powers[p.type]) if math.isnan(p.kw) else p for p in plugs]
        return sorted((each for each in plugs if each.kw), key=lambda each: each.row)

    def _names(self, chargers: list[tuple[int, float]]) -> list[int | str]:
        """A distinct id for each row and power. A station without one is known by its row."""
        powers = Counter(row for row, _ in chargers)
        names: dict[str, int | str] = {}
        for row, kw in chargers:
            own = self._ids[row]
            name = row if own is None else own
            name = f"{name}-{kw:g}kW" if powers[row] > 1 else name
            while str(name) in names:  # Stations of a chain share their name.
                name = f"{name}-{row}"
            names[str(name)] = name
        return list(names.values())


def _ask_for_power(missing: str, types: list[str]) -> str:
    advice = "give it as in --charger-kw 50"
    if _ANY_TYPE in types:
        return f"the station has no power in kW; {advice}"
    by_type = ",".join(f"{name}=KW" for name in types[:6])
    return f"the {missing} plugs have no power; {advice}, or by type with --charger-kw {by_type}"


def _type_named(text: str) -> str:
    letters = re.sub(r"[\W_]+", "", text).lower()[:40]
    return next((name for name, words in _TYPES.items() if re.fullmatch(words, letters)), letters)


def _checked_powers(given: Powers | None) -> dict[str, float]:
    """The user's kW by type of plug."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        given = ",".join(f"{name}={kw}" for name, kw in given.items())
    powers = {}
    for part in str(given).split(","):
        name, _, number = part.rpartition("=")
        kw = float(number) if re.fullmatch(r"\s*\d+(\.\d*)?\s*", number) else math.nan
        is_in_range = _LEAST_KW <= kw <= _MOST_KW or (name and kw == 0)
        if not is_in_range or _type_named(name) in powers:  # 7,5 would give all plugs two powers.
            raise InputError(
                f"--charger-kw should be {_KW_WANTED}, as in 7.5 or fast=50,level2=7, not {given!r}"
            )
        powers[_type_named(name)] = kw
    return powers
