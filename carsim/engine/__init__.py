"""The engine, which checks plans, commits them and drives them, and decides nothing."""

from carsim.engine.events import Events
from carsim.engine.simulation import Simulation, simulate

__all__ = ["Events", "Simulation", "simulate"]
