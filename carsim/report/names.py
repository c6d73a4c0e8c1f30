"""The names of the outputs, which are needed before the drawing libraries are."""

from carsim.study.paper import FIGURES
from carsim.study.plan import Command

PAGE = "report.html"
FORMATS = ("png", "svg")
OWN_FIGURE = {"size": "size", "misreport": "figure5"}


def output_names(command: Command) -> list[str]:
    """The files that a command writes beside `study.json` and the trials."""
    figures = list(FIGURES)
    names = ["days.csv", "summary.json", PAGE]
    if command in OWN_FIGURE:
        figures.append(OWN_FIGURE[command])
        names.append(f"{command}.csv")
    return names + [f"{figure}.{suffix}" for figure in figures for suffix in FORMATS]
