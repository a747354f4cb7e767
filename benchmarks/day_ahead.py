"""The default day-ahead search, beside the monolithic MIQCP on SCIP and HiGHS.

python benchmarks/day_ahead.py [peers] [patience] [scenarios] [--cases case33 ...]
"""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from child import run_cosim

from cosim import builtin

MIN_SPEED_UP, TIME_FACTOR = 20, 10
LEAST_SCIP_S = 180
"""SCIP gets at least this long, so that a ratio can be given where it does finish."""
LOSSES_ONLY = ("case33bw", "case118zh")
CASES = ("case33", "case69", "case123", "case141", "case533", *LOSSES_ONLY)


@dataclass(frozen=True)
class Timed:
    status: str
    objective_mwh: float
    """Infinite for a plan that breaks a limit, or a solver that died."""
    gap: float | None
    seconds: float
    memory_mb: float
    timed_out: bool

    def __str__(self) -> str:
        gap = "no bound" if self.gap is None else f"gap {self.gap:.1%}"
        return f"{self.objective_mwh:9.4f} MWh in {self.seconds:6.2f} s, {self.status}, {gap}"


def plan(case: str, **keys: object) -> Timed:
    """In a child process, since SCIP can abort. `section__key` stands for a dotted key."""
    if case in LOSSES_ONLY:
        keys |= {"grid__source": case, "grid__switchable": "all"}
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "empty.toml")
        empty.touch()
        scenario = str(empty) if case in LOSSES_ONLY else case
        settings = (f"--set={key.replace('__', '.')}={value}" for key, value in keys.items())
        child = run_cosim("plan", scenario, "--json", *settings, quiet=True)
    if child.failed:
        return Timed("died", np.inf, None, np.nan, np.nan, False)
    found = json.loads(child.output)
    objective_mwh = np.inf if found["violation_pu"] else found["objective_mwh"]
    return Timed(
        found["status"],
        objective_mwh,
        found["gap"],
        found["seconds"],
        child.memory_mb,
        found["timed_out"],
    )


def peers(cases: list[str]) -> bool:
    """20 times faster than SCIP where it proves the optimum, and never a worse plan than a peer."""
    met = True
    for case in cases:
        ours = plan(case)
        scip_s = max(LEAST_SCIP_S, MIN_SPEED_UP * ours.seconds)
        scip = plan(case, day_ahead__solver="scip", day_ahead__time_limit_s=scip_s)
        highs = plan(
            case, day_ahead__solver="highs", day_ahead__time_limit_s=TIME_FACTOR * ours.seconds
        )
        ratio = scip.seconds / ours.seconds
        print(
            f"{case}\n  search {ours}\n  highs  {highs}\n  scip   {scip}, {ratio:.0f} times as long"
        )
        met &= scip.status != "optimal" or ratio >= MIN_SPEED_UP
        met &= ours.objective_mwh <= min(scip.objective_mwh, highs.objective_mwh) * (1 + 1e-6)
        met &= "died" not in (ours.status, scip.status, highs.status)
    return met


def patience(_: list[str]) -> bool:
    """On case533, the default minute is within 1 % of ten minutes, in under 2 GB."""
    short, long = plan("case533"), plan("case533", day_ahead__time_limit_s=600)
    ratio = short.objective_mwh / long.objective_mwh
    print(
        f"case533\n   60 s  {short}, {short.memory_mb:.0f} MB\n  600 s  {long}\n  ratio {ratio:.4f}"
    )
    return ratio <= 1.01 and short.memory_mb < 2000


def scenarios(cases: list[str]) -> bool:
    """Ten times the scenarios cost at most about ten times the time."""
    met = True
    for case in (case for case in cases if case not in LOSSES_ONLY):
        few, many = (_with_scenarios(case, count) for count in (2, 20))
        ratio = many.seconds / few.seconds
        print(f"{case}\n   2 scenarios {few}\n  20 scenarios {many}, {ratio:.1f} times as long")
        met &= ratio <= 11 and not many.timed_out
    return met


def _with_scenarios(case: str, count: int) -> Timed:
    """Scenarios spread evenly between the paper's two."""
    with tempfile.TemporaryDirectory() as folder:
        keys = {}
        for kind in ("pv", "load"):
            ends = pd.read_csv(builtin.data_path(f"builtin:paper_{kind}_forecast.csv"), index_col=0)
            mix = np.linspace([1, 0], [0, 1], count)
            keys[f"forecast__{kind}_profile"] = path = Path(folder, f"{kind}.csv")
            pd.DataFrame(ends.to_numpy() @ mix.T, index=ends.index).to_csv(path)
        # A search that the clock cuts off would flatter the ratio.
        return plan(case, forecast__method="file", day_ahead__time_limit_s=600, **keys)


def main() -> int:
    parts = {part.__name__: part for part in (peers, patience, scenarios)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    met = {name: parts[name](args.cases) for name in args.parts or parts}
    for name, is_met in met.items():
        print(f"{'met' if is_met else 'MISSED'}: {parts[name].__doc__}")
    return int(not all(met.values()))


if __name__ == "__main__":
    sys.exit(main())
