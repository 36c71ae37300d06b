"""The textbook model: every scenario's full angle form as sparse matrices, in one solver call."""

import time

import clarabel
import highspy
import numpy as np
from scipy import sparse

from optimizer.devices import formulation_of
from optimizer.solvers.program import Program


def angle_form(system, window):
    network, scenarios, intervals = system.network, window.scenarios, window.intervals
    buses, branches = len(network.bus_ids), len(network.from_bus)
    formulation = formulation_of(system, intervals)
    first, second = formulation.first, formulation.second
    one, two = formulation.first_terms(window), formulation.second_terms(window)

    def at_buses(bus, sign):
        return sparse.csr_array((sign, (bus, np.arange(len(bus)))), shape=(buses, len(bus)))

    def each_interval(block):
        return sparse.kron(sparse.eye_array(intervals), block)

    def injected(units):
        return each_interval(at_buses(units.bus, units.sign))

    ones = np.ones(branches)
    incidence = at_buses(network.from_bus, ones) - at_buses(network.to_bus, ones)
    flow = sparse.diags_array(network.susceptance_mw) @ incidence.T
    shift_mw = network.susceptance_mw * network.shift_rad
    by_angle = np.sort(network.susceptance_mw * [network.angle_min_rad, network.angle_max_rad], 0)
    least = np.maximum(shift_mw - network.rating_mw, by_angle[0])
    most = np.minimum(shift_mw + network.rating_mw, by_angle[1])
    limited = np.isfinite(least) | np.isfinite(most)
    # Angles are in hundredths of a radian, which keeps the matrix well scaled.
    recourse = sparse.block_array(
        [
            [injected(second.eager), injected(second.lazy), each_interval(-incidence @ flow / 100)],
            [second.matrix, second.lazy_matrix, None],
            [None, None, each_interval(flow[limited] / 100)],
        ]
    )
    link = sparse.vstack([injected(first.eager), second.first_matrix], format="csr")
    link.resize(recourse.shape[0], link.shape[1])
    matrix = sparse.block_array(
        [
            [first.matrix, None],
            [sparse.vstack([link] * scenarios), sparse.block_diag([recourse] * scenarios)],
        ],
        format="csr",
    )

    def stacked(head, *parts):
        """`parts` are (scenario or 1, ...) and are laid out scenario by scenario."""
        rows = [np.broadcast_to(p.reshape(len(p), -1), (scenarios, p[0].size)) for p in parts]
        return np.concatenate([head.ravel(), np.hstack(rows).ravel()])

    def every_interval(values):
        return np.tile(values, (1, intervals))

    room = np.full(buses, np.inf)
    room[np.unique(network.island, return_index=True)[1]] = 0.0
    demand = (window.series["demand_mw"] + network.shunt_mw - incidence @ shift_mw)[None]
    weight, nothing = window.probability[:, None, None], every_interval(np.zeros(buses))
    price = stacked(one.price, weight * two.price, weight * two.lazy_price, nothing)
    return Program(
        matrix,
        stacked(one.row_lower, demand, two.row_lower, every_interval(least[limited])),
        stacked(one.row_upper, demand, two.row_upper, every_interval(most[limited])),
        stacked(one.lower, two.lower, np.zeros(two.lazy_upper.shape), every_interval(-room)),
        stacked(one.upper, two.upper, two.lazy_upper, every_interval(room)),
        price,
        stacked(one.quadratic, weight * two.quadratic, np.zeros(two.lazy_upper.shape), nothing),
        one.constant.sum() + window.probability @ two.constant.sum(axis=1),
    )


def solve_baseline(system, window):
    """The objective and the solver's own seconds, with its default settings."""
    program = angle_form(system, window)
    x, seconds = (_clarabel if program.quadratic.any() else _highs)(program)
    return program.objective(np.array(x)) * system.interval_hours, seconds


def _highs(program):
    highs, matrix = highspy.Highs(), program.matrix
    highs.silent()
    columns = len(program.price)
    highs.addVars(columns, program.lower, program.upper)
    highs.changeColsCost(columns, np.arange(columns), program.price)
    rows = matrix.shape[0], program.row_lower, program.row_upper
    highs.addRows(*rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    started = time.perf_counter()
    highs.run()
    return highs.getSolution().col_value, time.perf_counter() - started


def _clarabel(program):
    matrix = sparse.vstack([program.matrix, sparse.eye_array(len(program.price))], format="csr")
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    equal = lower == upper
    below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # faster here than the one it would choose
    problem = (
        sparse.csc_matrix(sparse.diags_array(2 * program.quadratic)),
        program.price,
        sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[below], -matrix[above]])),
        np.concatenate([upper[equal], upper[below], -lower[above]]),
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(below.sum() + above.sum())],
    )
    started = time.perf_counter()
    return clarabel.DefaultSolver(*problem, settings).solve().x, time.perf_counter() - started
