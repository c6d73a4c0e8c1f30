"""Which kind of space a world has."""

from carsim.errors import InputError
from carsim.model.space import Space
from carsim.model.world import World
from carsim.space.grid import Grid
from carsim.space.roads.graph import RoadNetwork
from carsim.space.roads.space import Roads


def space_of(world: World) -> Space:
    network = getattr(world, "space", None)
    if network is None:
        return Grid(world.city)
    if not isinstance(network, RoadNetwork):
        kind = type(network).__name__
        raise InputError(f"a world's space should be a network from load_network, not a {kind}")
    return Roads(network, world.city)
