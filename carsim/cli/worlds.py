"""From a command's arguments to its world: a scenario or trip records."""

from carsim.cli.options import ServiceOptions, TripOptions
from carsim.demand.records import TripRecords
from carsim.demand.scenario import Scenario
from carsim.errors import InputError
from carsim.model.settings import SettingError
from carsim.model.world import Fleet
from carsim.readers.trips import load_trips
from matchkit.console import say

_FLEET_KEYS = {"seats": "seats", "max_wait": "max_wait_minutes", "max_delay": "max_delay_minutes"}


def scenario(name: str, service: ServiceOptions | None = None) -> Scenario:
    """A preset or a TOML file."""
    changes = _fleet_settings(service or ServiceOptions())
    return Scenario.load(name).replace(fleet=changes)


def trips(files: list[str], reading: TripOptions, service: ServiceOptions) -> TripRecords:
    """The records of one file or of several."""
    _fleet_settings(service)
    if reading.network and reading.cell_miles is not None:
        raise InputError("--cell-miles is for the grid; on a network trips run between nodes")
    offered = {option: value for option, value in vars(service).items() if value is not None}
    records = load_trips(files[0] if len(files) == 1 else files, **reading.given(), **offered)
    for note in records.notes:
        say(note)
    return records


def _fleet_settings(service: ServiceOptions) -> dict[str, float]:
    """The given options as keys of `Fleet`, checked so that an error names the option."""
    settings = {}
    for option, key in _FLEET_KEYS.items():
        if (value := getattr(service, option)) is not None:
            try:
                Fleet(size=1, **{key: value})
            except SettingError as error:
                raise InputError(f"--{option.replace('_', '-')} {error.problem}") from None
            settings[key] = value
    return settings
