"""Our PV, load and controller on another grid simulator. (pip install mosaik-pandapower-2)"""

from typing import Any

import mosaik
import pandapower.networks

from cosim.simulators import sim_config

HOURLY = {"scenario": "case33", "overrides": {"time.step_minutes": 60}}


def simulate(hours: int) -> Any:
    """The pandapower net as the last step left it."""
    net = pandapower.networks.case33bw()
    net.load["in_service"] = False  # Our load simulator takes their place.
    config = sim_config() | {"Theirs": {"python": "mosaik_components.pandapower:Simulator"}}
    with mosaik.World(config, cache=False, skip_greetings=True, configure_logging=False) as world:
        pv, loads = world.start("PV", **HOURLY).Plants(), world.start("Load", **HOURLY).Loads()
        with world.group():  # So that a step can settle before time moves on.
            control = world.start("RealTime", **HOURLY).RealTime()
            grid = world.start("Theirs", step_size=None).Grid(net=net)
        # Their buses count from 0, and those of our case33 from 1.
        buses = {bus.extra_info["index"] + 1: bus for bus in grid.children if bus.type == "Bus"}

        world.connect(pv, control, "available_mw")
        for load in loads.children:
            world.connect(load, buses[load.extra_info["bus"]], "P_load[MW]", "Q_load[MVar]")
        for child in control.children:
            bus = buses[child.extra_info["bus"]]
            if child.type == "Plant":
                world.connect(child, bus, "P_gen[MW]", "Q_gen[MVar]")
            else:
                world.connect(bus, child, "Vm[pu]", "Va[deg]", weak=True)
        world.run(until=hours * 3600, print_progress=False)
    return net


if __name__ == "__main__":
    noon = simulate(hours=13)
    print(f"At noon: {noon.res_sgen.p_mw.sum():.3f} MW, up to {noon.res_bus.vm_pu.max():.4f} p.u.")
