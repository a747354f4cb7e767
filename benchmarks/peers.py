"""What a pandapower user would otherwise run, on the same feeder and inputs."""

import time

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control import ConstControl
from pandapower.control.controller.DERController import DERController, QModelQVCurve, QVCurve
from pandapower.timeseries import DFData, OutputWriter, run_timeseries

from cosim.scenario.inputs import read_inputs


def plain_power_flows_s(scenario: str, steps: int) -> float:
    """Imports and numba's compilation are left out, which favours the baseline."""
    net = read_inputs(scenario, {}).net
    pp.runpp(net, numba=True)
    started = time.perf_counter()
    for _ in range(steps):
        pp.runpp(net, numba=True)
    return time.perf_counter() - started


def der_controller_day(scenario: str, keys: dict[str, object]) -> tuple[float, float]:
    """`run_timeseries` with IEEE 1547 volt-var: its seconds, and the highest voltage.

    Its tolerance is that at which our rounds stop.
    """
    inputs = read_inputs(scenario, keys)
    net, series, plants = inputs.net, inputs.series, inputs.feeder.plants
    day = series.timeline.times(0), series.timeline.step_s
    demand_mva, available_mw = series.load.demand_mva(*day), series.pv.available_mw(*day)
    pp.create_sgens(net, plants.bus, 0.0, sn_mva=plants.inverter_mva)
    pp.runpp(net, numba=True)

    started = time.perf_counter()
    for column, values in (("p_mw", demand_mva.real), ("q_mvar", demand_mva.imag)):
        source = DFData(pd.DataFrame(values, columns=net.load.index))
        ConstControl(net, "load", column, net.load.index, net.load.index, source)
    tolerance_mva = 1e-3 * plants.inverter_mva.min() / 2  # It compares half steps.
    DERController(
        net,
        net.sgen.index,
        q_model=QModelQVCurve(QVCurve([0.92, 0.98, 1.02, 1.08], [0.44, 0, 0, -0.44])),
        saturate_sn_mva=plants.inverter_mva,
        max_p_error=tolerance_mva,
        max_q_error=tolerance_mva,
        data_source=DFData(pd.DataFrame(available_mw, columns=net.sgen.index)),
        p_profile=net.sgen.index.tolist(),
    )
    writer = OutputWriter(net, log_variables=[("res_bus", "vm_pu"), ("res_sgen", "q_mvar")])
    run_timeseries(net, range(len(available_mw)), verbose=False, max_iter=100)
    return time.perf_counter() - started, float(np.max(writer.output["res_bus.vm_pu"].to_numpy()))
