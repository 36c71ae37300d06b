"""Choose, for pairs of a program's columns, which of the two may be above zero."""

import highspy
import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Ints
from optimizer.solvers.chain import load_highs, run
from optimizer.solvers.program import Program

_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 200,
    # With few binaries in a large program, these take more time than they save.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 10,
}


def first_of_pairs(program: Program, one: Ints, other: Ints, gap: float, start: Bools) -> Bools:
    """Whether it is `one`. The columns need finite upper bounds. `gap` is in the objective's unit.

    The search stops on the gap or a count of nodes, never on the clock, so that it repeats.
    """
    highs, count, width = load_highs(program), len(one), len(program.price)
    choice, each = width + np.arange(count), np.arange(count)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(count, choice, np.ones(count, dtype=np.uint8))
    most_one, most_other = program.upper[one], program.upper[other]
    rows = sparse.csr_array(
        (
            np.concatenate([np.ones(2 * count), -most_one, most_other]),
            (np.tile(np.arange(2 * count), 2), np.concatenate([one, other, choice, choice])),
        ),
        shape=(2 * count, width + count),
    )
    limits = np.full(2 * count, -np.inf), np.concatenate([0.0 * each, most_other])
    highs.addRows(2 * count, *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    for name, value in (_OPTIONS | {"mip_abs_gap": gap}).items():
        highs.setOptionValue(name, value)
    highs.setSolution(count, choice.astype(np.int32), start.astype(float))
    run(highs, is_long=True)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return start
    return np.array(highs.getSolution().col_value)[choice] > 0.5
