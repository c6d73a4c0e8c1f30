"""`matchkit backends`."""

import typer

import matchkit as mk
from matchkit.console import printable

_BUILT_IN = {
    "native": ("numba", "matchkit's own engine; compiles on first use"),
    "scipy": ("scipy", "SciPy's assignment solvers"),
    "ortools": ("ortools", "OR-Tools' min-cost flow"),
    "networkx": ("networkx", "NetworkX's network simplex, on exact integers"),
}


def backends() -> None:
    """List the backends that --backend takes, plug-ins included."""
    from importlib.metadata import entry_points, version

    lines = []
    plug_ins = entry_points(group="matchkit.backends")
    for name in mk.available_backends():
        if name in _BUILT_IN:
            library, summary = _BUILT_IN[name]
            lines.append((name, f"{summary} ({library} {version(library)})"))
        else:
            lines.append((name, f"plug-in ({plug_ins[name].value})"))
    lines.append(("auto", "the default: chooses by the problem"))
    width = max(len(name) for name, _ in lines)
    for name, summary in lines:
        typer.echo(printable(f"{name:{width}}  {summary}"))
