"""Made-up files, to try the readers without a download."""

from carsim.readers.samples.town import write_sample_town
from carsim.readers.samples.trips import write_sample_trips

__all__ = ["write_sample_town", "write_sample_trips"]
