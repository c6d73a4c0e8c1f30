"""Read a road network from any of the usual formats."""

from carsim.readers.networks.loading import load_network

__all__ = ["load_network"]
