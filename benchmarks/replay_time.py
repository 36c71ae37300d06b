"""What the default replays add to a run of new-england, in CPU seconds.

python -m benchmarks.replay_time
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def run(*flags):
    with TemporaryDirectory() as folder:
        command = [sys.executable, Path(__file__).parents[1] / "run_sim.py", "--workers", "1"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*command, *flags, "--out", folder], **quiet) as process:
            usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    for days in ("7", "30"):
        without, (seconds, megabytes) = (
            run("--days", days, "--replays", "0")[0],
            run("--days", days),
        )
        print(f"{days} days: {seconds:.1f} s and {megabytes:.0f} MB, {seconds / without:.2f} times")


if __name__ == "__main__":
    main()
