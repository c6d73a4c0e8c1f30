"""`matchkit backends`."""

import typer

import matchkit as mk
from matchkit.backends.registry import PACKAGE_OF_BACKEND
from matchkit.console import printable
from matchkit.extras import EXTRA_OF_PACKAGE, is_installed

_SUMMARIES = {
    "native": "matchkit's own engine; compiles on first use",
    "scipy": "SciPy's assignment solvers",
    "ortools": "OR-Tools' min-cost flow",
    "networkx": "NetworkX's network simplex, on exact integers",
}


def backends() -> None:
    """List the backends that --backend takes, plug-ins included.

    Examples:
        matchkit backends
    """
    from importlib.metadata import entry_points, version

    lines = []
    for name, package in PACKAGE_OF_BACKEND.items():
        if is_installed(package):
            lines.append((name, f"{_SUMMARIES[name]} ({package} {version(package)})"))
        else:
            lines.append((name, f"not installed; needs matchkit-core[{EXTRA_OF_PACKAGE[package]}]"))
    plug_ins = entry_points(group="matchkit.backends")
    for name in mk.available_backends():
        if name not in PACKAGE_OF_BACKEND:
            lines.append((name, f"plug-in ({plug_ins[name].value})"))
    lines.append(("auto", "the default: chooses by the problem"))
    width = max(len(name) for name, _ in lines)
    for name, summary in lines:
        typer.echo(printable(f"{name:{width}}  {summary}"))
