"""The TNTP format of the Transportation Networks collection: NAME_net.tntp and NAME_node.tntp."""

import io
import re
from collections.abc import Iterable
from functools import partial

import numpy as np

from carsim.errors import InputError
from carsim.readers.files import File
from carsim.readers.networks.columns import Columns, Positions, find_roles
from carsim.readers.networks.draft import Draft, check_counts
from carsim.readers.networks.edges import Conventions, read_edges
from carsim.readers.networks.tables import find_node_roles, read_nodes
from matchkit.io import decode_text

MAX_TNTP_BYTES = 2**25
# Files name their columns as they like, but the order is fixed. The rest are for congestion, and
# the format says that times, not speeds, count.
_LINK_FIELDS = ("from", "to", "capacity", "length", "time")
_NODE_FIELDS = ("id", "x", "y")
_LINK_ROLES = {field: field for field in ("from", "to", "length", "time")}


def is_network(start: bytes) -> bool:
    """Whether a file starts with the metadata of a TNTP network."""
    return b"<NUMBER OF LINKS>" in start.upper().replace(b"\0", b"")


def read_tntp(net_file: File, others: Iterable[File]) -> Draft:
    """Read the links with their free-flow times. Their nodes are in one of the `others`."""
    city = re.escape(re.sub(r"net(work)?\.\w+$", "", net_file.plain_name))
    node_file = next((f for f in others if re.fullmatch(rf"{city}nodes?\.\w+", f.plain_name)), None)
    if node_file is None:
        raise InputError(
            f"{net_file.name} is a TNTP network, which has no coordinates; put its nodes beside "
            "it, as NAME_node.tntp with the columns Node, X and Y"
        )
    nodes = read_nodes(_table(node_file, _text(node_file), "nodes", _NODE_FIELDS, find_node_roles))
    text = _text(net_file)
    table = _table(net_file, text, "edges", _LINK_FIELDS, partial(find_roles, _LINK_ROLES))
    notes = ["Only the links' lengths and free-flow times are used; congestion is not modelled."]
    if first_through := re.search(r"(?i)<FIRST THRU NODE>\s*([0-9]{1,9})", text):
        numbers = np.array([float(n) if n.isdecimal() else np.inf for n in nodes.ids.to_pylist()])
        nodes.centroids = numbers < int(first_through[1])
    conventions = Conventions(time_units=("minutes", "hours", "seconds"))
    edges = read_edges(table, table.text("from"), table.text("to"), conventions, notes)
    if np.array_equal(edges.lengths, edges.times):
        notes.append("The lengths only repeat the times, so the links are taken as straight.")
        edges.lengths = np.full(len(edges.times), np.nan)
    return Draft("TNTP", nodes, edges, None, notes)


def _text(file: File) -> str:
    return decode_text(file.read(MAX_TNTP_BYTES), name=file.name)


def _table(file: File, text: str, kind: str, fields: tuple[str, ...], find: Positions) -> Columns:
    """The lines that start with a number. The others are metadata, comments or a header."""
    check_counts(file.name, **{kind: text.count("\n") - 100})
    records, lines = [], []
    for line, typed in enumerate(io.StringIO(text), 1):
        cells = typed.replace(";", " ").split(maxsplit=len(fields))
        if cells and cells[0][0].isdigit():
            if len(cells) < len(fields):
                raise InputError(f"{file.name}, line {line}: it should have {', '.join(fields)}")
            records.append(dict(zip(fields, cells, strict=False)))
            lines.append(line)
    if not records:
        raise InputError(f"{file.name} has no {kind}")
    return Columns.of_records(file.name, records, find, lambda at: f"{file.name}, line {lines[at]}")
