"""The closed loop's speed and memory, each as a ratio to its baseline in the same run.

pip install ".[benchmarks]" && python benchmarks/closed_loop.py [PART ...]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import pandapower as pp
from child import Finished, run_cosim
from peers import der_controller_day, plain_power_flows_s

import cosim
from cosim.scenario.inputs import read_inputs

MONTH = 30 * 96


@dataclass(frozen=True)
class Ratio:
    what: str
    ours: float
    baseline: float
    most: float
    unit: str = "s"
    note: str = ""

    @property
    def is_met(self) -> bool:
        return self.ours / self.baseline <= self.most

    def __str__(self) -> str:
        verdict = f"{'within' if self.is_met else 'MISSES'} {self.most:.3g}"
        figures = f"{self.ours:.4g} / {self.baseline:.4g} {self.unit}"
        return f"{self.what}: {self.ours / self.baseline:.3g} ({figures}), {verdict}. {self.note}"


def whole_process(command: str, *arguments: str) -> tuple[Finished, float]:
    """Start-up and the report included. Also gives a run's seconds of planning."""
    with tempfile.TemporaryDirectory() as folder:
        child = run_cosim(command, *arguments, "--out", folder, quiet=True)
        if child.failed:
            sys.exit(f"cosim {command} {' '.join(arguments)} failed.")
        is_run = command == "run"
        return child, cosim.load_results(folder).days["plan_seconds"].sum() if is_run else 0


def in_process(scenario: Any, keys: dict[str, Any]) -> tuple[float, cosim.Results]:
    """Without imports, as for the peer. Reading the inputs and writing the results count."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        results = cosim.run(scenario, folder, overrides=keys, report=False, progress=False)
        return time.perf_counter() - started - results.days["plan_seconds"].sum(), results


def month() -> Iterator[Ratio]:
    baseline_s = plain_power_flows_s("case33", MONTH)
    for engine, most in (("pandapower", 1.0), ("power-grid-model", 0.5)):
        child, _ = whole_process("run", "case33", f"--set=grid.engine={engine}")
        yield Ratio(f"case33 on {engine} / runpp", child.seconds, baseline_s, most)


def large() -> Iterator[Ratio]:
    # Planning is not counted, so a short search saves waiting for it.
    child, planning_s = whole_process("run", "case533", "--set=day_ahead.time_limit_s=3")
    baseline_s = plain_power_flows_s("case533", MONTH)
    yield Ratio("case533 without planning / runpp", child.seconds - planning_s, baseline_s, 2)


def droop() -> Iterator[Ratio]:
    # pandapower's inverters have no limit on the power factor, so ours get next to none.
    keys: dict[str, Any] = {"time.days": 1, "pv.min_power_factor": 0.1}
    keys |= {"day_ahead.controller": "fixed", "real_time.controller": "volt-var"}
    in_process("case33", keys | {"time.step_minutes": 60})
    ours_s, results = in_process("case33", keys)
    ours_s += results.days["plan_seconds"].sum()
    theirs_s, peak_pu = der_controller_day("case33", keys)
    note = f"Peaks of {results.summary['v_max_pu']:.4f} and {peak_pu:.4f} p.u."
    yield Ratio("a day of volt-var / run_timeseries", ours_s, theirs_s, 1 / 5, note=note)


def length() -> Iterator[Ratio]:
    short, long = (
        whole_process("run", "case33-deterministic", f"--days={n}")[0] for n in (30, 300)
    )
    yield Ratio("300 days / 30 days, time", long.seconds, short.seconds, 11)
    yield Ratio("300 days / 30 days, memory", long.memory_mb, short.memory_mb, 1.3, "MB")


def size() -> Iterator[Ratio]:
    seconds = {}
    for copies in (1, 3, 30):  # The first warms up.
        keys = {"time.days": 2, "day_ahead.controller": "fixed", "grid.switchable": []}
        keys |= {"grid.source": side_by_side(copies), "pv.plants": "grid"}
        seconds[copies], _ = in_process("case33", keys | {"day_ahead.step_minutes": 1440})
    yield Ratio("961 buses / 97 buses, per step", seconds[30] / 0.192, seconds[3] / 0.192, 12, "ms")


def side_by_side(copies: int) -> pp.pandapowerNet:
    """So many case33 feeders on one source, each with its plants, and no two loaded alike."""
    inputs, net = read_inputs("case33", {}), pp.create_empty_network()
    lines, loads, plants = (
        inputs.net.line.query("in_service"),
        inputs.net.load,
        inputs.feeder.plants,
    )
    pp.create_buses(net, 1 + 32 * copies, 12.66)
    pp.create_ext_grid(net, 0)
    for copy in range(copies):

        def moved(buses: Any, by: int = 32 * copy) -> Any:
            return (buses - 1 + by) * (buses > 1)

        ends = moved(lines.from_bus.to_numpy()), moved(lines.to_bus.to_numpy())
        r_ohm, x_ohm = lines.r_ohm_per_km.to_numpy(), lines.x_ohm_per_km.to_numpy()
        pp.create_lines_from_parameters(net, *ends, 1.0, r_ohm, x_ohm, 0.0, 99999.0)
        p_mw, q_mvar = loads[["p_mw", "q_mvar"]].to_numpy().T * (1 - copy / 100)
        pp.create_loads(net, moved(loads.bus.to_numpy()), p_mw, q_mvar)
        pp.create_sgens(net, moved(plants.bus), plants.capacity_mw)
    return net


def sweep() -> Iterator[Ratio]:
    scales = ",".join(f"{0.8 + step / 40:g}" for step in range(12))
    one, two = (
        whole_process("sweep", "case33", f"--vary=pv.scale={scales}", f"--workers={workers}")[0]
        for workers in (1, 2)
    )
    yield Ratio("12 months on two workers / on one", two.seconds, one.seconds, 1 / 1.7)


PARTS = {part.__name__: part for part in (month, large, droop, length, size, sweep)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if not set(parts) <= set(PARTS) or not (find_spec("numba") and find_spec("power_grid_model")):
        parser.error(f"it needs the extra `benchmarks`, and has the parts {', '.join(PARTS)}.")
    missed = 0
    for ratio in (ratio for part in parts for ratio in PARTS[part]()):
        print(ratio, flush=True)
        missed += not ratio.is_met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
