"""The wind model with 200 farms: by regions, and with every farm by itself.

python -m benchmarks.farms

The farms are RTS-GMLC's four, each repeated with delays of up to 12 hours, as across a wide area.
"""

import time

import numpy as np
import pandas as pd

from benchmarks.windows import rts_wind
from simulator import load_study, score

FARMS, STEPS = 200, 75 * 288


def main():
    series = {f"f{at}": np.roll(rts_wind()[at % 4], 3 * (at // 4))[:STEPS] for at in range(FARMS)}
    frame = pd.DataFrame(series, pd.date_range("2020-01-01", periods=STEPS, freq="5min")).round(4)
    own = {"capacity_mw": 5, "column_capacity_mw": 1}
    farms = [own | {"name": name, "bus": 1 + at % 118} for at, name in enumerate(frame)]
    keys = {"network": "case118", "start": "2020-03-05", "days": 4}
    study = load_study(keys | {"wind": {"file": frame, "scenarios": 50, "farms": farms}})
    print("| regions | CPU seconds | CRPS | in the 90% band |")
    for regions in (None, FARMS):
        began = time.process_time()
        found = score(study, {"wind.regions": regions})
        seconds = time.process_time() - began
        print(
            f"| {regions or 'default'} | {seconds:.0f} | {found['crps']:.4f} | "
            f"{found['coverage_90']:.0%} |"
        )


if __name__ == "__main__":
    main()
