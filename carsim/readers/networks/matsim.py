"""MATSim's network.xml, versions 1 and 2: lengths in metres and speeds in metres a second."""

import re
from array import array

import numpy as np

from carsim.readers.files import File
from carsim.readers.ids import as_text
from carsim.readers.networks.draft import Draft, Edges, Nodes, counted
from carsim.readers.networks.markup import Attributes, Markup, network_counts
from carsim.readers.unused import notes_on_unused

# MATSim's own names for coordinate systems, as its class MGC defines them. Atlantis is none.
_SYSTEMS = {
    "atlantis": "",
    "wgs84_albers": "ESRI:102022",
    "wgs84_sa_albers": "+proj=aea +lon_0=24 +lat_1=-18 +lat_2=-32 +datum=WGS84",
    "dhdn_soldnerberlin": "EPSG:3068",
    "epsg5514_krovak": "EPSG:5514",
    **dict.fromkeys(("gk4", "dhdn_gk4"), "EPSG:31468"),
    **dict.fromkeys(("ch1903_lv03", "ch1903_lv03_gt"), "EPSG:21781"),
    **dict.fromkeys(("ch1903_lv03_plus", "ch1903_lv03_plus_gt"), "EPSG:2056"),
    **dict.fromkeys(("wgs84_svy21", "wgs84_tm"), "EPSG:3414"),
    **{f"wgs84_utm{zone}n": f"EPSG:{32600 + zone}" for zone in range(1, 61)},
    **{f"wgs84_utm{zone}s": f"EPSG:{32700 + zone}" for zone in range(1, 61)},
    **{f"nad83_utm{zone}n": f"EPSG:{26900 + zone}" for zone in range(1, 24)},
    **{f"sa_lo{lon}": f"+proj=tmerc +lon_0={lon} +datum=WGS84" for lon in range(15, 35, 2)},
}
_LINK_ATTRIBUTES = ("id", "from", "to", "length", "freespeed", "modes")


def read_matsim(file: File) -> Draft:
    """Read the links that cars may use."""
    markup = Markup(file, ("node", "link"), network_counts("node", "link"))
    content = _Content(markup)
    x, y, node_lines = np.reshape(content.node_numbers, (-1, 3)).T
    lengths, speeds, link_lines = np.reshape(content.link_numbers, (-1, 3)).T
    others = content.links_of_other_modes
    notes = [f"Dropped {counted(others, 'link')} not for cars."] if others else []
    unused = [name for name in content.link_attributes if name not in _LINK_ATTRIBUTES]
    return Draft(
        "MATSim",
        Nodes(as_text(content.ids), x, y, lambda at: markup.place(node_lines[at])),
        Edges(
            as_text(content.tails),
            as_text(content.heads),
            lengths=lengths,
            times=np.full(len(lengths), np.nan),
            speeds=speeds,
            place=lambda at: markup.place(link_lines[at]),
            ids=as_text(content.link_ids),
        ),
        system_named(content.crs),
        # MATSim itself ignores `oneway`: each of its links is one direction.
        notes + notes_on_unused("the links", unused, understood=["oneway"]),
        links=(as_text(content.head_of_link), as_text(content.head_of_link.values())),
    )


def system_named(name: str) -> str | None:
    """A coordinate system that MATSim knows by this name, as pyproj knows it."""
    return _SYSTEMS.get(name.lower(), name) or None


class _Content:
    """Gathers the nodes, the links and the coordinate system as the parser meets them."""

    def __init__(self, markup: Markup) -> None:
        self._markup = markup
        self.ids: list[str] = []
        self.link_ids: list[str] = []
        self.tails: list[str] = []
        self.heads: list[str] = []
        self.node_numbers, self.link_numbers = array("d"), array("d")
        self.link_attributes: dict[str, str] = {}
        self.head_of_link: dict[str, str] = {}
        self.links_of_other_modes = 0
        self.crs = ""
        handlers = {"node": self._on_node, "link": self._on_link, "attribute": self._on_attribute}
        markup.walk(handlers, lambda: (len(self.ids), len(self.tails)))

    def _on_node(self, attributes: Attributes) -> None:
        self.ids.append(attributes["id"])
        self.node_numbers.extend(self._numbers(attributes, "x", "y"))

    def _on_link(self, attributes: Attributes) -> None:
        self.link_attributes.update(attributes)
        self.head_of_link[attributes.get("id", "")] = attributes.get("to", "")
        modes = attributes.get("modes", "car")
        if modes != "car" and "car" not in re.split(r"[,\s]+", modes):
            self.links_of_other_modes += 1
            return
        self.link_ids.append(attributes.get("id", ""))
        self.tails.append(attributes["from"])
        self.heads.append(attributes["to"])
        self.link_numbers.extend(self._numbers(attributes, "length", "freespeed"))

    def _on_attribute(self, attributes: Attributes) -> None:
        name = attributes.get("name", "")
        if name == "coordinateReferenceSystem":
            self._markup.read_text(self._on_crs)
        elif self.link_attributes:
            self.link_attributes[name] = ""

    def _on_crs(self, text: str) -> None:
        self.crs = text

    def _numbers(self, attributes: Attributes, *keys: str) -> list[float]:
        """These attributes, and then the line."""
        return [*(float(attributes[key] or "nan") for key in keys), self._markup.line]
