"""The default rule of `quantile` against the best fixed quantile, chosen with hindsight.

python -m benchmarks.quantile [STUDY ...]
"""

import sys
import tempfile
from pathlib import Path

import tomli_w

from simulator import load_study, simulate
from tests.helpers import branch, bus, case_text, farm, gen, poly

LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7)
KEYS = {"interval_minutes": 15, "wind.scenarios": 30, "policies": ["quantile"], "replays": 0}


def units(*rows):
    return [{"bus": at, "up_mw": mw, "price": price} for at, mw, price in rows]


def four_areas(folder):
    """A star of weak ties. Each area has its own farm, unit and price of balancing."""
    areas = (1, 2, 3, 4)
    network = case_text(
        [bus(at, 1000) for at in areas],
        [gen(at, 1300) for at in areas],
        [branch(1, at, 0.05, 30) for at in areas[1:]],
        [poly(0.004, price, 0) for price in (15, 22, 30, 45)],
    )
    study = {
        "network": "areas.m",
        "start": "2020-04-01",
        "balancing": units((1, 400, 50), (2, 400, 400), (3, 400, 150), (4, 400, 70)),
        "wind": {"farms": [farm(at, 400) for at in areas]},
    }
    (folder / "areas.m").write_text(network)
    (folder / "areas.toml").write_text(tomli_w.dumps(study))
    return folder / "areas.toml"


def studies(folder):
    plain = {"days": 3, "generators.ramp": 0.15}
    day = plain | {"days": 1}
    stack = units((16, 1, 40), (16, 20, 60), (34, 40, 120), (37, 1000, 400))
    battery = [{"bus": 16, "power_mw": 150, "energy_mwh": 600}]
    return {
        "one price": ("new-england", plain),
        "stack": ("new-england", plain | {"balancing": stack}),
        "areas": (four_areas(folder), {"days": 3}),
        "battery": ("new-england", day | {"storage": battery}),
        "deadlines": ("new-england-storage", day | {"storage": []}),
        "uncertain demand": ("new-england", day | {"demand.uncertain": True}),
    }


def cost(source, keys):
    return simulate(load_study(source, KEYS | keys)).summary["policies"]["quantile"]["total_cost"]


def main():
    print("| study | days | default rule, $ | best fixed q | its cost, $ | difference |")
    with tempfile.TemporaryDirectory() as folder:
        for name, (source, keys) in studies(Path(folder)).items():
            if sys.argv[1:] and name not in sys.argv[1:]:
                continue
            rule = cost(source, keys)
            best, level = min((cost(source, keys | {"quantile": q}), q) for q in LEVELS)
            print(
                f"| {name} | {keys['days']} | {rule:,.0f} | {level} | {best:,.0f} | "
                f"{rule / best - 1:+.3%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
