"""The whole of `cosim run case33`, beside one plain pandapower power flow per step.

python benchmarks/closed_loop.py [--days 30] [--pairs 1]
"""

import argparse
import statistics
import sys
import tempfile
import time
from importlib.util import find_spec

import pandapower as pp
from child import run_cosim
from pandapower.networks import case33bw

MAX_RATIO, MAX_MEMORY_MB = 2.0, 1000


def plain_power_flows_s(steps: int) -> float:
    """Imports and numba's compilation are left out, which favours the baseline."""
    net, numba = case33bw(), find_spec("numba") is not None
    pp.runpp(net, numba=numba)
    started = time.perf_counter()
    for _ in range(steps):
        pp.runpp(net, numba=numba)
    return time.perf_counter() - started


def closed_loop(days: int) -> tuple[float, float]:
    """Seconds and peak megabytes of the whole process, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        child = run_cosim("run", "case33", f"--days={days}", "--out", folder)
    if child.failed:
        sys.exit("The run failed.")
    return child.seconds, child.memory_mb


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--pairs", type=int, default=1, help="how often to time both, in turn")
    args = parser.parse_args()

    print(f"{args.days} days, {'with' if find_spec('numba') else 'without'} numba")
    ratios, peak_mb = [], 0.0
    for _ in range(args.pairs):
        ours_s, memory_mb = closed_loop(args.days)
        theirs_s = plain_power_flows_s(96 * args.days)
        ratios.append(ours_s / theirs_s)
        peak_mb = max(peak_mb, memory_mb)
        print(f"closed loop {ours_s:.1f} s, runpp {theirs_s:.1f} s, ratio {ratios[-1]:.2f}")
    ratio = statistics.median(ratios)
    print(f"median ratio {ratio:.2f} (target: at most {MAX_RATIO})")
    print(f"peak memory {peak_mb:.0f} MB (target: under {MAX_MEMORY_MB})")
    return int(ratio > MAX_RATIO or peak_mb >= MAX_MEMORY_MB)


if __name__ == "__main__":
    sys.exit(main())
