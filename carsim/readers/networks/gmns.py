"""The General Modeling Network Specification: node.csv and link.csv, with units in config.csv."""

import re

import numpy as np
import pyarrow.compute as pc

from carsim.errors import InputError
from carsim.readers.coordinates import DEGREES, unit_named
from carsim.readers.files import File
from carsim.readers.networks.columns import Columns
from carsim.readers.networks.draft import METRES_PER_SECOND, Draft, Edges, counted
from carsim.readers.networks.tables import END_ROLES, read_nodes

_LINK_ROLES = {
    **END_ROLES,
    "directed": "directed",
    "length": "length",
    "speed": "freespeed",
    "uses": "alloweduses",
}
_CAR_USES = r"(?i)\b(all|auto|car|sov|hov2|hov3|drive|vehicles?|taxi)\b"
_SPEED_UNITS = {
    "km/h": "kph kmh kmph kmhr kilometersperhour kilometresperhour",
    "mph": "mph mih milesperhour",
    "m/s": "ms mps meterspersecond metrespersecond",
}


def read_gmns(node_file: File, link_file: File, config_file: File | None) -> Draft:
    """Read the links that cars may use."""
    config = _config(config_file) if config_file else {}
    nodes, in_degrees = read_nodes(node_file)
    table = Columns(link_file, _LINK_ROLES, "edges")
    table.require("from", "to")
    notes = []
    if "uses" in table:
        for_cars = np.asarray(pc.match_substring_regex(table.text("uses"), _CAR_USES))
        for_cars = for_cars | table.empty("uses")
        if others := np.count_nonzero(~for_cars):
            notes.append(f"Dropped {counted(int(others), 'link')} not for cars.")
        table.keep(for_cars)
    if blank := np.count_nonzero(table.empty("directed")):
        notes.append(f"Links with a blank `directed` ({blank:,}) are taken as one-way.")

    length_unit = unit_named(config.get("longlength", ""))
    typed = re.sub(r"\W", "", config.get("speed", "").lower())
    speed_unit = next((unit for unit, words in _SPEED_UNITS.items() if typed in words.split()), "")
    if config_file and typed and not speed_unit:
        raise InputError(f"{config_file.name}: speed should be mph or kph, not {config['speed']!r}")
    if not speed_unit:
        speed_unit = "mph" if length_unit in ("mile", "ft") else "km/h"
        notes.append(f"No config.csv gives the unit of free_speed, so it is taken as {speed_unit}.")
    speeds = table.numbers("speed", may_be_empty=True) * METRES_PER_SECOND[speed_unit]
    edges = Edges(
        table.text("from"),
        table.text("to"),
        lengths=table.numbers("length", may_be_empty=True),
        seconds=np.full(len(table), np.nan),
        speeds=np.where(speeds == 0, np.nan, speeds),  # Connectors to zones often have none.
        place=table.place,
        two_way=~table.flags("directed", otherwise=True),
        length_unit=length_unit,
    )
    return Draft("GMNS", nodes, edges, DEGREES if in_degrees else config.get("crs") or None, notes)


def _config(file: File) -> dict[str, str]:
    rows = file.table().to_frame()
    first = rows.iloc[0].items() if len(rows) else ()
    return {re.sub(r"[\W_]", "", str(name).lower()): value for name, value in first}
