"""The network object that every stage of a run is given."""

from cases.system import System
from optimizer.network.lossless import Grid
from optimizer.network.lossy import LossyGrid


def network_of(system: System) -> Grid:
    kind = Grid if system.network.resistance is None else LossyGrid
    return kind(system.network, system.security)
