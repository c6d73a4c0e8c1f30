"""The least fleet that serves every trip with no wait, when all are known ahead."""

from carsim.analyses.foresight.least_fleet import Foresight, foresight_fleet

__all__ = ["Foresight", "foresight_fleet"]
