"""`homqec evaluate` as a new user runs it: when its first figure comes, and when a narrow rate.

python benchmarks/evaluate.py [CODE ...]

Times include the search for the circuit, with the kernels compiled. Each run is stopped by Ctrl-C
once it has shown a confirmed rate whose interval spans less than a factor of 2. No code here took
part in choosing the constants of `experiments/evaluation/`.
"""

import csv
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cases import against, header, row

CODES = [
    'bivariate_bicycle(9, 6, "x^3 + y + y^2", "y^3 + x + x^2")',
    "hyperbolic_color(6, 4, 72)",
    "hyperbolic_surface(5, 5, 80)",
    "optimal_toric(7)",
]


def timed_run(code, folder):
    """The seconds to the first figure and to a narrow interval, and the table's row."""
    command = sys.executable, "-m", "homqec", "evaluate", code, "-o", folder
    began, first_figure = time.monotonic(), None
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        for line in run.stderr:
            if first_figure is None and Path(folder, "rates.pdf").exists():
                first_figure = time.monotonic() - began
            ends = re.search(r"\[(\S+), (\S+)\] per qubit", line)
            if first_figure and ends and float(ends[2]) < 1.9 * float(ends[1]):
                run.send_signal(signal.SIGINT)
                break
        seconds = time.monotonic() - began
        run.stderr.read()
    with Path(folder, "table.csv").open() as table:
        return first_figure or seconds, seconds, next(csv.DictReader(table))


def main():
    header("code", "first figure, s", "stopped, s", "rate for a shot", "span", "method", "status")
    met = []
    for code in sys.argv[1:] or CODES:
        with tempfile.TemporaryDirectory() as folder:
            first, seconds, found = timed_run(code, folder)
        low, high = (float(found[end] or "nan") for end in ("low", "high"))
        span = high / low if low else float("inf")
        rate = f"{float(found['rate'] or 'nan'):.1e} [{low:.1e}, {high:.1e}]"
        times = f"{first:.0f}", f"{seconds:.0f}"
        row(found["name"], *times, rate, f"{span:.2f}", found["method"], found["status"])
        met.append(first <= 120 and span < 2 and found["status"] == "ok")
    target = "a figure in 120 s and a span under 2 in 600 s, on five of six"
    against(f"Both on {sum(met)} of {len(met)}", target, 6 * sum(met) >= 5 * len(met))


if __name__ == "__main__":
    main()
