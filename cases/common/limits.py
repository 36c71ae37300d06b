"""Sizes past which input is refused before memory is taken. The manual lists them."""

from cases.common.errors import InputError

MB = 1_000_000
SERIES_FILE_BYTES = 1000 * MB
NETWORK_FILE_BYTES = 200 * MB
STUDY_FILE_BYTES = 5 * MB
KEY_DEPTH = 40
BUSES = 100_000
FARMS = 2000
SCENARIO_INTERVALS = 250_000
SCENARIO_INTERVAL_BUSES = 200_000_000
OUTAGE_BRANCHES = 25_000_000
REDUCED_FROM = 5000
SWEEP_RUNS = 100_000
REPLAYS = 10_000
UNIT_PERIODS = 250_000
SERIES_CELLS = 250_000_000


def check_window_size(where: str, scenarios: int, intervals: int, buses: int) -> None:
    size = scenarios * intervals
    if size > SCENARIO_INTERVALS:
        raise InputError(
            f"{where}: {scenarios:,} scenarios × {intervals} intervals is past the limit of "
            f"{SCENARIO_INTERVALS:,}. Use fewer scenarios or longer intervals."
        )
    if size * buses > SCENARIO_INTERVAL_BUSES:
        raise InputError(
            f"{where}: {scenarios:,} scenarios × {intervals} intervals × {buses:,} buses is past "
            f"the limit of {SCENARIO_INTERVAL_BUSES:,}. Use fewer scenarios or longer intervals."
        )
