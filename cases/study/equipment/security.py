"""Which branch outages a study guards against, and the ratings that hold after one."""

import numpy as np

from cases.common import limits
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.tables import Case
from cases.study.keys import SecurityKeys
from cases.system import Network, Security

_RATING_COLUMNS = {"rateA": col.RATE_A, "rateB": col.RATE_B, "rateC": col.RATE_C}


def build_security(
    case: Case, network: Network, keys: SecurityKeys, source: str, notes: list[str]
) -> Security:
    if not keys.outages:
        return Security()
    rows = [int(name[1:].partition("_")[0]) for name in network.branch_names]
    position_of = {row: at for at, row in enumerate(rows)}
    wanted = rows if keys.outages == "all" else list(dict.fromkeys(keys.outages))
    if unknown := [row for row in wanted if row not in position_of]:
        raise InputError(
            f"{source}: security.outages: row(s) {listing(unknown)} of mpc.branch are not in "
            f"service. Choose from 1 to {len(case.tables['branch'])}."
        )
    outages, bridges = [position_of[row] for row in wanted], _bridges(network)
    if splitting := [network.branch_names[at] for at in outages if at in bridges]:
        notes.append(
            f"These outages split the network, and are left out: {listing(splitting, 500)}."
        )
    outages = [at for at in outages if at not in bridges]
    if len(outages) * len(rows) > limits.OUTAGE_BRANCHES:
        raise InputError(
            f"{source}: {len(outages):,} outages × {len(rows):,} branches is past the limit of "
            f"{limits.OUTAGE_BRANCHES:,}. List fewer in security.outages."
        )
    given = case.tables["branch"][np.array(rows, dtype=int) - 1, _RATING_COLUMNS[keys.rating]]
    if unrated := np.count_nonzero(~(given > 0) & np.isfinite(network.rating_mw)):
        notes.append(
            f"{case.source} has no {keys.rating} for {unrated:,} branch(es): rateA stands in."
        )
    rating_mw = keys.rating_factor * np.where(given > 0, given, network.rating_mw)
    is_rated = (given > 0) & np.isfinite(network.rating_mw)
    over_normal = np.divide(given, network.rating_mw, out=np.ones(len(rows)), where=is_rated)
    return Security(np.array(outages, dtype=np.int64), rating_mw, keys.rating_factor * over_normal)


def _bridges(network: Network) -> set[int]:
    import networkx

    graph = networkx.MultiGraph()
    graph.add_edges_from(
        zip(
            network.from_bus.tolist(),
            network.to_bus.tolist(),
            range(len(network.to_bus)),
            strict=True,
        )
    )
    return {key for ends in networkx.bridges(graph) for key in graph.get_edge_data(*ends)}
