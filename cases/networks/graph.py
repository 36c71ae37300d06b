"""A network's branches as a graph."""

from cases.common.arrays import Floats, Ints


def bridges(from_bus: Ints | Floats, to_bus: Ints | Floats) -> set[int]:
    """The branches that lie in no loop."""
    import networkx

    graph = networkx.MultiGraph()
    graph.add_edges_from(zip(from_bus.tolist(), to_bus.tolist(), range(len(to_bus)), strict=True))
    return {key for ends in networkx.bridges(graph) for key in graph.get_edge_data(*ends)}
