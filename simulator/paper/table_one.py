"""Table I: each row in sample as the paper has it, and out of sample in the closed loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.networks import tables as col
from cases.networks.library import load_case
from cases.series.catalog import ReadFiles
from cases.study.loading import build_study
from cases.study.toml_file import read_study_file
from optimizer.errors import SolveError
from simulator.evaluation.confidence import interval_of_sum
from simulator.execution.choice import executor
from simulator.paper.windows import saving_percent, solve_strictly
from simulator.sweeps.tasks import Task, outcomes

_SCENARIOS, _INTERVALS = 50, 12


@dataclass(frozen=True)
class Row:
    buses: int
    wind_at: tuple[int, ...]
    flexible_at: tuple[int, ...]
    flexibility: float
    published_percent: float

    @property
    def study(self) -> str:
        return f"ieee-{self.buses}"

    def keys(self, flexibility: float) -> dict[str, object]:
        gen = load_case(f"case{self.buses}").tables["gen"]
        sites = [(b, float(gen[gen[:, col.GEN_BUS] == b, col.PMAX].sum())) for b in self.wind_at]
        return {
            "generators.remove_at_buses": list(self.wind_at),
            "wind.farms": [{"bus": bus, "capacity_mw": mw} for bus, mw in sites],
            "balancing": [{"bus": bus, "up_mw": mw, "price": 150} for bus, mw in sites],
            "flexible": [
                {"bus": b, "down": flexibility, "up": flexibility} for b in self.flexible_at
            ],
        }


# As published by Bukhsh, Zhang and Pinson.
ROWS = (
    Row(57, (3,), (8,), 0.1, 1.65),
    Row(57, (3,), (12,), 0.1, 4.13),
    Row(57, (12,), (8,), 0.1, 2.00),
    Row(57, (12,), (9,), 0.2, 3.15),
    Row(118, (10,), (80, 116), 0.2, 1.97),
    Row(118, (10,), (54,), 0.1, 0.36),
    Row(118, (69, 89), (42, 59, 90), 0.2, 4.25),
    Row(118, (69, 89), (54,), 0.1, 0.45),
    Row(300, (186, 191), (5, 20), 0.2, 1.13),
    Row(300, (186, 191), (120, 138, 192), 0.2, 3.03),
    Row(300, (191, 7003, 7049, 7130), (10, 44), 0.1, 0.24),
    Row(300, (191, 7003, 7049, 7130), (120, 138, 192), 0.2, 3.45),
)


def in_sample(row: Row, power: Floats) -> dict[str, Any]:
    """The saving in generation cost on flat load, with equation (4) and without it."""
    window = row.study, row.keys(0.0), power[:_SCENARIOS], np.ones(_INTERVALS)
    rigid = solve_strictly(*window, 0.0)
    ceiling = solve_strictly(*window, row.flexibility, conserves_energy=False)
    return {
        "network": f"case{row.buses}",
        "wind_buses": list(row.wind_at),
        "flexible_buses": list(row.flexible_at),
        "flexibility": row.flexibility,
        "published_percent": row.published_percent,
        "saving_percent": saving_percent(rigid, solve_strictly(*window, row.flexibility)),
        "without_equation_4_percent": saving_percent(rigid, ceiling),
    }


def out_of_sample(
    days: float, workers: int, progress: Callable[[int, int], None]
) -> list[dict[str, Any]]:
    """The stochastic policy's realized saving, in percent of its cost with no flexibility."""
    read: ReadFiles = {}
    rigid = {(row.buses, row.wind_at): row for row in ROWS}
    runs = [(row, row.flexibility) for row in ROWS] + [(row, 0.0) for row in rigid.values()]
    tasks = []
    for number, (row, flexibility) in enumerate(runs):
        keys = row.keys(flexibility) | {"days": days, "policies": ["stochastic"]}
        tasks.append(Task(number, 0, build_study(read_study_file(row.study, keys), read)))
    costs: dict[int, Floats] = {}
    with executor(workers) as slots:
        for outcome in outcomes(tasks[::-1], slots):
            if outcome.error:
                raise SolveError(
                    f"The run of {runs[outcome.point][0].study} failed: {outcome.error}"
                )
            costs[outcome.point] = outcome.hourly_cost["stochastic"]
            progress(len(costs), len(tasks))
    savings = []
    for number, row in enumerate(ROWS):
        without = costs[len(ROWS) + list(rigid).index((row.buses, row.wind_at))]
        saved = 100 * (without - costs[number]) / without.sum()
        low, high = interval_of_sum(saved) or (None, None)
        savings.append({"value": float(saved.sum()), "low": low, "high": high})
    return savings
