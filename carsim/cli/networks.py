"""What `carsim network` prints and draws."""

import json
from pathlib import Path
from typing import Any

import typer

import carsim
from carsim.errors import InputError
from carsim.space.roads.graph import RoadNetwork
from carsim.space.roads.periods import as_clock
from matchkit.console import printable
from matchkit.io import atomic_write

PLOT_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def describe(path: Path, as_json: bool, plot: Path | None, **reading: Any) -> None:
    """Read a network, say what was kept and assumed, and perhaps draw it.

    `reading` holds the arguments of `load_network`.
    """
    plot_format = plot.suffix[1:].lower() if plot else ""
    if plot and plot_format not in PLOT_FORMATS:
        raise InputError(f"--plot should end in .png, .svg, .pdf or .jpg, not {plot.name!r}")
    network = carsim.load_network(path, **reading)
    if plot:
        from carsim.report.streets import draw_network

        with atomic_write(plot) as stream:
            stream.write(draw_network(network, plot_format))
    facts = _facts(network)
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
        return
    size = "{name}: {nodes:,} nodes, {edges:,} one-way edges, {km:,.1f} km".format_map(facts)
    speed = f", at {facts['mean_kmh']:.1f} km/h on average" if facts["mean_kmh"] else ""
    for line in (size + speed, *network.notes, *([f"Map: {plot}"] if plot else [])):
        typer.echo(printable(line))


def _facts(network: RoadNetwork) -> dict[str, Any]:
    hours = float(network.edge_seconds.sum()) / 3600
    return {
        "name": network.name,
        "nodes": len(network.ids),
        "edges": len(network.tails),
        "km": round(network.km, 6),
        "mean_kmh": network.km / hours if hours else None,
        "crs": network.crs,
        "periods": [as_clock(start) for start in network.period_starts],
        "notes": list(network.notes),
    }
