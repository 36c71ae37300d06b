"""The audit passes an hour worked out on paper, and catches each way of spoiling it."""

from dataclasses import replace

import numpy as np
import pytest

from optimizer.audit import Auditor
from tests.helpers import branch, bus, case_text, dcline, farm, gen, poly, system_of

SYSTEM = system_of(
    case_text(
        [bus(1), bus(2, 100, gs=2)],
        [gen(1, 100, 10)],
        [branch(1, 2, 0.1, 75, angles=(-10, 10))],
        [poly(0.1, 20, 4)],
        dcline=[dcline(1, 2, 0, 10, loss=1, loss_rate=0.1)],
    ),
    interval_minutes=30,
    generators={"ramp": 0.2},
    wind={"farms": [farm(2, 50)]},
    flexible=[{"bus": 2, "down": 0.1, "up": 0.1}],
    balancing=[{"bus": 2, "up_mw": 5, "price": 150}],
    prices={"shift": 2},
)
HOUR = {
    "dispatch_mw": [[70], [80]],
    "link_sent_mw": [[10], [10]],
    "link_received_mw": [[8], [8]],
    "flow_mw": [[60], [70]],
    "wind_available_mw": [[45], [10]],
    "wind_used_mw": [[44], [10]],
    "spill_price": [[1], [1]],
    "demand_mw": [[0, 100], [0, 100]],
    "shift_mw": [[10], [-10]],
    "down_limit": [[0.1], [0.1]],
    "up_limit": [[0.1], [0.1]],
    "balancing_mw": [[0], [3]],
    "shed_mw": [[0, 0], [0, 1]],
    "surplus_mw": [[0, 0], [0, 0]],
}
COST = np.array([490 + 1400 + 4 + 1, 640 + 1600 + 4 + 20 + 450 + 10_000]) / 2


def broken_rules(system=SYSTEM, before=60, cost=None, **changes):
    results = {name: np.array(values, float) for name, values in (HOUR | changes).items()}
    found = Auditor(system).violations(results, {"dispatch": np.array([before])}, cost)
    return {violation.rule for violation in found}


def test_a_sound_hour_passes():
    assert broken_rules(cost=COST) == set()


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("power balance", {"wind_used_mw": [[43.99], [10]]}),
        ("power balance", {"wind_used_mw": [[np.nan], [10]]}),
        ("flow equation", {"flow_mw": [[60], [70.01]]}),
        ("line rating", {"dispatch_mw": [[70], [89]], "wind_used_mw": [[44], [1]]}),
        ("generator limits", {"dispatch_mw": [[70], [101]]}),
        ("generator limits", {"dispatch_mw": [[9], [80]]}),
        ("ramp limit", {"dispatch_mw": [[59], [80]]}),
        ("ramp limit", {"before": 49}),
        ("wind limits", {"wind_available_mw": [[43], [10]]}),
        ("shift limits", {"up_limit": [[0.09], [0.1]]}),
        ("shift limits", {"down_limit": [[0.1], [0.09]]}),
        ("hourly energy", {"shift_mw": [[9], [-10]], "wind_used_mw": [[43], [10]]}),
        ("balancing limits", {"balancing_mw": [[0], [6]]}),
        ("shedding limits", {"shed_mw": [[0, 0], [0, 93]]}),
        ("shedding limits", {"shed_mw": [[0, 0], [1, 0]]}),
        ("surplus limits", {"surplus_mw": [[0, -1], [0, 0]]}),
        ("DC line limits", {"link_sent_mw": [[11], [10]]}),
        ("DC line loss", {"link_received_mw": [[9], [8]]}),
        ("cost", {"cost": COST + np.array([0.01, 0])}),
        ("balancing limits", {"system": replace(SYSTEM, strict=True)}),
        ("shedding limits", {"system": replace(SYSTEM, strict=True)}),
    ],
)
def test_each_violation_is_caught(rule, changes):
    assert rule in broken_rules(**changes)


def test_angle_limit_is_caught():
    network = replace(SYSTEM.network, angle_max_rad=np.array([0.065]))  # 70 MW need 0.07
    assert broken_rules(replace(SYSTEM, network=network)) == {"angle limits"}
