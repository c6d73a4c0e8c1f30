"""Which kind of space a world has."""

from carsim.errors import InputError
from carsim.model.space import Space
from carsim.model.world import World
from carsim.space.grid import Grid
from carsim.space.roads.graph import RoadNetwork
from carsim.space.roads.space import Roads


def network_of(world: World) -> RoadNetwork | None:
    """The streets that the world's vehicles drive on, or None for the grid."""
    network = getattr(world, "space", None)
    if not (network is None or isinstance(network, RoadNetwork)):
        kind = type(network).__name__
        raise InputError(f"a world's space should be a network from load_network, not a {kind}")
    return network


def space_of(world: World) -> Space:
    network = network_of(world)
    return Grid(world.city) if network is None else Roads(network, world.city)
