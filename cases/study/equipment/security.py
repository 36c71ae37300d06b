"""Which branch outages a study guards against, and the ratings that hold after one."""

from itertools import compress

import numpy as np

from cases.common import limits
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.dc_model import row_names
from cases.networks.graph import bridges
from cases.networks.tables import Case
from cases.study.keys import SecurityKeys
from cases.system import Network, Security

_RATING_COLUMNS = {"rateA": col.RATE_A, "rateB": col.RATE_B, "rateC": col.RATE_C}


def build_security(
    case: Case, network: Network, keys: SecurityKeys, source: str, notes: list[str]
) -> Security:
    if not keys.outages:
        return Security()
    row_of = {name: row for row, name in enumerate(row_names(case, "branch"), 1)}
    rows = [row_of[name] for name in network.branch_names]
    links = compress(row_names(case, "dcline"), case.tables["dcline"][:, col.LINK_STATUS] > 0)
    if keys.outages == "all" and (names := listing(links, 5)):
        notes.append(
            f"{source}: security.outages does not include the loss of a DC link: {names}. To guard "
            "against it, bound the link and the lines beside it under [[constraints]]."
        )
    position_of = {row: at for at, row in enumerate(rows)}
    wanted = rows if keys.outages == "all" else list(dict.fromkeys(keys.outages))
    if unknown := [row for row in wanted if row not in position_of]:
        raise InputError(
            f"{source}: security.outages: row(s) {listing(unknown)} of mpc.branch are not in "
            f"service. Choose from 1 to {len(case.tables['branch'])}."
        )
    outages = [position_of[row] for row in wanted]
    in_no_loop = bridges(network.from_bus, network.to_bus)
    if splitting := [network.branch_names[at] for at in outages if at in in_no_loop]:
        notes.append(
            f"These outages split the network, and are left out: {listing(splitting, 500)}."
        )
    outages = [at for at in outages if at not in in_no_loop]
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
