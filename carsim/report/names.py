"""The names of the output files. A study needs them before it loads the drawing libraries."""

from carsim.study.paper import FIGURES
from carsim.study.plan import StudySettings
from carsim.study.streets import STREETS_FILE

PAGE = "report.html"
FORMATS = ("png", "svg")
OWN_FIGURE = {"size": "size", "misreport": "figure5"}
SWEEP_OUTPUTS = ("sweep.csv", PAGE, *(f"sweep.{suffix}" for suffix in FORMATS))
COMPARE_OUTPUTS = ("compare.csv", PAGE)


def output_names(settings: StudySettings) -> list[str]:
    """The files that a study writes beside `study.json` and the trials."""
    command, figures = settings.command, [*FIGURES, "hours"]
    names = ["days.csv", "hours.csv", "summary.json", PAGE]
    if settings.scenario["fleet"].get("chargers"):
        names.append("stations.csv")
    if settings.keep_trips:
        names += ["trips.parquet", "stops.parquet"]
    if settings.network:
        names.append(STREETS_FILE)
    if settings.seats > 1:
        figures.append("occupancy")
        names.append("occupancy.csv")
    if command in OWN_FIGURE:
        figures.append(OWN_FIGURE[command])
        names.append(f"{command}.csv")
    return names + [f"{figure}.{suffix}" for figure in figures for suffix in FORMATS]
