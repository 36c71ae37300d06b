"""The wind model's scores on RTS-GMLC and, given their folder, on BPA's and RTE's metered wind.

python -m benchmarks.wind_scores [DATA_FOLDER]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w
from threadpoolctl import threadpool_limits

from cases.series.catalog import RTS_GMLC_CAPACITY_MW
from scenarios import WindModel, draw_normals
from simulator import score


def studies(folder):
    def study(start, days, farms, **more):
        farms = [{"name": f"W{n}", "bus": 1, "capacity_mw": 100, **f} for n, f in enumerate(farms)]
        wind = {"scenarios": 200, "farms": farms}
        return {"network": "case9", "start": start, "days": days, "wind": wind, **more}

    rts = [{"column": name, "capacity_mw": mw} for name, mw in RTS_GMLC_CAPACITY_MW.items()]
    yield "RTS-GMLC, 4 farms", study("2020-03-01", 306, rts)
    if folder:
        bpa = {"file": str(folder / "bpa" / "*.csv"), "column": "*79687*"}
        forecast = {"column": "*103349*", "known_minutes_before": 30}
        zone = {"timezone": "America/Los_Angeles"}
        yield "BPA 2013", study("2013-03-02", 305, [bpa], **zone)
        yield (
            "BPA with its forecast",
            study("2013-03-02", 305, [bpa | {"forecast": forecast}], **zone),
        )
        rte = [{"file": str(path), "column": "Eolien"} for path in sorted(folder.glob("rte/*"))]
        more = {"timezone": "Europe/Paris", "interval_minutes": 15}
        yield "RTE, 12 regions", study("2017-09-22", 21, rte, **more)


def milliseconds_an_hour(farms, days=10, hours=48):
    rng = np.random.default_rng(0)
    wind = 0.5 + 0.5 * np.sin(np.cumsum(rng.normal(0, 0.03, (days * 288 + hours * 12, farms)), 0))
    model = WindModel.fit(wind[: days * 288], steps_per_hour=12, horizon=12)
    draw_normals("sobol", 1, 1, rng)  # the import is not part of an hour
    started = time.perf_counter()
    for observed in wind[days * 288 :].reshape(hours, 12, farms):
        model.draw(draw_normals("sobol", 100, 12 * farms, rng))
        model = model.learn(observed)
    return 1000 * (time.perf_counter() - started) / hours


def main():
    folder = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    print("| data | CRPS | dressed | below by | in 90% | no copula | below 5% | below 1% |")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        for name, study in studies(folder):
            (path := Path(scratch) / "study.toml").write_text(tomli_w.dumps(study), "utf-8")
            s = score(path)
            print(
                f"| {name} | {s['crps']:.4f} | {s['crps_dressed_persistence']:.4f} | "
                f"{s['skill_percent']:.1f}% | {s['coverage_90']:.3f} | "
                f"{s['baselines']['without_copula']['coverage_90']:.3f} | "
                f"{s['below_quantile_05']:.1%} | {s['below_quantile_01']:.1%} |",
                flush=True,
            )
        for farms in (4, 100):
            print(f"{farms} farms: {milliseconds_an_hour(farms):.1f} ms an hour")


if __name__ == "__main__":
    main()
