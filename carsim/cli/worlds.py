"""From a command's arguments to its world: a scenario or trip records."""

from collections.abc import Iterator
from contextlib import contextmanager

from carsim.cli.options import ServiceOptions, TripOptions
from carsim.demand.records import TripRecords
from carsim.demand.scenario import Scenario
from carsim.errors import InputError
from carsim.model.settings import SettingError
from carsim.readers.service import FLEET_KEYS, Service
from carsim.readers.service.ground import ScenarioGround
from carsim.readers.trips import load_trips
from carsim.report.units import MILES, UNITS
from matchkit.console import say


def scenario(name: str, service: ServiceOptions | None = None) -> Scenario:
    """A preset or a TOML file."""
    options, loaded = (service or ServiceOptions()).given(), Scenario.load(name)
    with _naming_options():
        settings, notes = Service(options, loaded.fleet).settings(ScenarioGround(loaded.city))
        changed = loaded.replace(fleet=settings)
    for note in notes:
        say(note)
    return changed


def trips(
    files: list[str], reading: TripOptions, service: ServiceOptions, units: str | None = None
) -> TripRecords:
    """The records of one file or of several. Their notes are said in these units."""
    if reading.network and reading.cell_miles is not None:
        raise InputError("--cell-miles is for the grid; on a network trips run between nodes")
    with _naming_options():
        records = load_trips(files if files[1:] else files[0], **reading.given(), **service.given())
    for note in records.notes:
        say(UNITS.get(units or "", MILES).restated(note))
    return records


@contextmanager
def _naming_options() -> Iterator[None]:
    """Make an error in a fleet's setting name the option that sets it."""
    try:
        yield
    except SettingError as error:
        for option, key in FLEET_KEYS.items():
            if error.place == ("fleet", key):
                raise InputError(f"--{option.replace('_', '-')} {error.problem}") from None
        raise
