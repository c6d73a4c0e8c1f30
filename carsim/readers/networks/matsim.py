"""MATSim's network.xml, versions 1 and 2: lengths in metres and speeds in metres a second."""

import re
from array import array

import numpy as np

from carsim.errors import InputError
from carsim.readers.files import File
from carsim.readers.ids import as_text
from carsim.readers.networks.draft import Draft, Edges, Nodes, check_counts, counted, number
from carsim.readers.networks.markup import walk

# MATSim's own names for coordinate systems. Atlantis stands for none.
_SYSTEMS = {"atlantis": "", "gk4": "EPSG:31468", "dhdn_gk4": "EPSG:31468"}


def read_matsim(file: File) -> Draft:
    """Read the links that cars may use."""
    content = _Content(file.name)
    for _ in walk(file, content.on_element, content.on_text):
        check_counts(file.name, nodes=len(content.ids), edges=len(content.tails))
    x, y, node_lines = np.reshape(content.node_numbers, (-1, 3)).T
    lengths, speeds, link_lines = np.reshape(content.link_numbers, (-1, 3)).T
    crs = content.crs.strip()
    others = content.links_of_other_modes
    return Draft(
        "MATSim",
        Nodes(as_text(content.ids), x, y, lambda at: content.place(int(node_lines[at]))),
        Edges(
            as_text(content.tails),
            as_text(content.heads),
            lengths=lengths,
            seconds=np.full(len(lengths), np.nan),
            speeds=speeds,
            place=lambda at: content.place(int(link_lines[at])),
        ),
        _SYSTEMS.get(crs.lower(), crs) or None,
        [f"Dropped {counted(others, 'link')} not for cars."] if others else [],
    )


class _Content:
    """Gathers the nodes, the links and the coordinate system as the parser meets them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.ids: list[str] = []
        self.tails: list[str] = []
        self.heads: list[str] = []
        self.node_numbers, self.link_numbers = array("d"), array("d")
        self.links_of_other_modes = 0
        self.crs, self._in_crs = "", False

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def on_element(self, name: str, attributes: dict[str, str], line: int) -> None:
        self._in_crs = attributes.get("name") == "coordinateReferenceSystem"
        place = self.place(line)
        try:
            if name == "node":
                self.ids.append(attributes["id"])
                self.node_numbers.extend([number(attributes[k], k, place) for k in ("x", "y")])
                self.node_numbers.append(line)
            elif name == "link" and "car" in re.split(r"[,\s]+", attributes.get("modes", "car")):
                self.tails.append(attributes["from"])
                self.heads.append(attributes["to"])
                self.link_numbers.extend(
                    [number(attributes[key], key, place) for key in ("length", "freespeed")]
                )
                self.link_numbers.append(line)
            elif name == "link":
                self.links_of_other_modes += 1
        except KeyError as error:
            raise InputError(f"{place}: the {name} has no {error}") from None

    def on_text(self, text: str) -> None:
        if self._in_crs:
            self.crs += text
