"""The General Modeling Network Specification: node.csv and link.csv, with units in config.csv."""

import re
from collections.abc import Mapping
from functools import partial

import numpy as np

from carsim.errors import InputError
from carsim.readers.coordinates import DEGREES, unit_named
from carsim.readers.files import MAX_SMALL_FILE_BYTES, File
from carsim.readers.networks import tags
from carsim.readers.networks.columns import Columns, find_roles, letters
from carsim.readers.networks.directions import kinds_of
from carsim.readers.networks.draft import Draft, Mask, counted
from carsim.readers.networks.edges import Conventions, read_edges
from carsim.readers.networks.roles import END_ROLES, with_periods
from carsim.readers.networks.tables import find_node_roles, read_nodes
from carsim.readers.unused import WARNING, listing

_LINK_ROLES = {
    **END_ROLES,
    "oneway": "directed",
    "length": "length",
    "speed": "freespeed",
    "minutes": "vdffftt vdffftt1",  # The free-flow time, as DTALite and its relatives write it.
    "uses": "alloweduses allowuses",
    "facility": "facilitytype",
    "class": "linktypename",
    "shape direction": "dirflag",
}
_CONFIG_ROLES = {"length": "longlength", "speed": "speed", "crs": "crs"}
_GROUP_ROLES = {"group": "usegroup", "uses": "uses"}
_CAR_USES = {"all", "auto", "car", "sov", "hov", "hov2", "hov3", "drive", "taxi"}
_CAR_USES |= {"vehicle", "vehicles"}
_OTHER_FACILITIES = tags.NOT_FOR_CARS - {"no", "planned", "proposed", "crossing"} | {
    *("rail", "railway", "railroad", "subway", "tram", "lrt", "metro", "transit", "ferry"),
    *("sidewalk", "crosswalk", "walkway", "footpath", "trail", "walk", "stairs", "aeroway"),
    *("bikeway", "bike", "bicycle"),
}
_ROADS = {"arterial", "collector", "local", "street", "freeway", *tags.CLASS_KMH} - {
    "service",
    "road",
}
_SPEED_UNITS = {
    "km/h": "kph kmh kmph kmhr kilometersperhour kilometresperhour",
    "mph": "mph mih milesperhour",
    "m/s": "ms mps meterspersecond metrespersecond",
}
_UNREAD_TABLES = {"link_tod": "changes by the time of day", "movement": "allowed turns"}


def read_gmns(tables: Mapping[str, File]) -> Draft:
    """Read the links that cars may use. `tables` are the folder's, by name without the suffix."""
    config = _config(tables["config"]) if "config" in tables else {}
    node_table = Columns.read(tables["node"], find_node_roles, "nodes")
    nodes = read_nodes(node_table)
    table = Columns.read(tables["link"], partial(with_periods, _LINK_ROLES), "edges")
    table.require(END_ROLES, "from", "to")
    notes: list[str] = []
    table.keep(_for_cars(table, _use_groups(tables.get("use_group")), notes))
    if (blank := table.empty("oneway")).any():
        notes.append(f"Links with a blank `directed` ({blank.sum():,}) are taken as one-way.")
        if doubtful := np.count_nonzero(blank & table.among("shape direction", ("0",))):
            notes.append(
                f"{WARNING}Of those, {doubtful:,} have a dir_flag of 0. If they are two-way, "
                "set `directed` to false."
            )

    if not (table.numbers_or_nan("minutes") > 0).any():  # Some programs leave the column at 0.
        table.forget("minutes")

    typed = letters(config.get("speed", ""))
    speed_unit = next((u for u, words in _SPEED_UNITS.items() if typed in words.split()), None)
    if typed and not speed_unit:
        name = tables["config"].name
        raise InputError(f"{name}: speed should be mph or kph, not {config['speed'][:40]!r}")
    length_unit = unit_named(config.get("length", ""))
    conventions = Conventions("one-way", "none", length_unit, speed_unit=speed_unit, has_gaps=True)
    edges = read_edges(table, table.text("from"), table.text("to"), conventions, notes)
    notes += node_table.notes_on_unused() + table.notes_on_unused()
    notes += [
        f"{WARNING}{tables[name].plain_name}, with its {content}, was not used."
        for name, content in _UNREAD_TABLES.items()
        if name in tables
    ]
    return Draft("GMNS", nodes, edges, DEGREES if nodes.in_degrees else config.get("crs"), notes)


def _config(file: File) -> dict[str, str]:
    file.read(MAX_SMALL_FILE_BYTES)  # This refuses a file that is far too long for its one row.
    rows = file.table().to_frame()
    positions = find_roles(_CONFIG_ROLES, list(rows.columns)) if len(rows) else {}
    return {role: str(rows.iloc[0, at]) for role, at in positions.items()}


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.lower()))


def _use_groups(file: File | None) -> dict[str, set[str]]:
    """The members of each group of uses. A member may be a group too."""
    if file is None:
        return {}
    file.read(MAX_SMALL_FILE_BYTES)
    table = Columns.read(file, partial(find_roles, _GROUP_ROLES))
    table.require(_GROUP_ROLES, "group", "uses")
    rows = zip(table.text("group").to_pylist(), table.text("uses").to_pylist(), strict=True)
    return {group.lower(): _uses(uses) for group, uses in rows}


def _uses(text: str) -> set[str]:
    return {use.strip() for use in re.split("[,;|]", text.lower())}


def _car_groups(groups: Mapping[str, set[str]]) -> set[str]:
    """The groups that take in cars, directly or through another group."""
    found: set[str] = set()
    while more := {
        group for group in groups.keys() - found if _has_cars(groups[group], groups, found, group)
    }:
        found |= more
    return found


def _has_cars(
    uses: set[str], groups: Mapping[str, set[str]], car_groups: set[str], within: str = ""
) -> bool:
    """A group means what the file says, whatever it is called. Another use goes by its name."""
    return any(
        use in car_groups if use in groups and use != within else bool(_words(use) & _CAR_USES)
        for use in uses
    )


def _for_cars(table: Columns, groups: Mapping[str, set[str]], notes: list[str]) -> Mask:
    """Which links cars may use: by their uses, or where those are blank, by their facility."""
    car_groups = _car_groups(groups)
    kinds = kinds_of(table, ("uses", "facility", "class"))
    is_open = []
    closed_as: dict[str, None] = {}
    for kind in kinds.tags:
        facility = f"{kind.get('facility', '')} {kind.get('class', '')}".strip()
        if "uses" in kind:
            is_open.append(_has_cars(_uses(kind["uses"]), groups, car_groups))
        else:
            words = _words(facility) | _words(facility.replace("_", " "))
            is_open.append(_OTHER_FACILITIES.isdisjoint(words) or bool(words & _ROADS))
        if not is_open[-1]:
            closed_as[kind.get("uses", facility)] = None
    for_cars = np.array(is_open, bool)[kinds.of_row]
    if closed := np.count_nonzero(~for_cars):
        kinds_named = listing(map(repr, closed_as))
        notes.append(f"Dropped {counted(int(closed), 'link')} not for cars: {kinds_named}.")
    return for_cars
