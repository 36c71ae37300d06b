"""`perfect` on the first days of a PyPSA network, against PyPSA's one solve of them.

python -m benchmarks.pypsa_network FILE DAYS

Both keep the capacities that the file has, and neither pays for spilled wind.
"""

import sys

import pandas as pd
import pypsa

from simulator import simulate


def main(path, days):
    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(path)
    network.set_snapshots(
        network.snapshots[network.snapshots < network.snapshots[0] + pd.Timedelta(days=days)]
    )
    for components in network.components:
        for name in components.static.filter(like="_extendable"):
            components.static[name] = False
    keys = {"network": network, "days": days, "policies": ["perfect"], "prices": {"spill": 0}}
    ours = simulate(keys, workers=1).summary["policies"]["perfect"]["total_cost"]
    network.optimize(log_to_console=False)
    theirs = network.objective
    print(f"Windshift {ours:,.0f}, PyPSA {theirs:,.0f}: {ours / theirs - 1:+.2%}")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
