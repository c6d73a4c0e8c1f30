"""Read trip records from any of the usual formats."""

from carsim.readers.trips.loading import load_trips

__all__ = ["load_trips"]
