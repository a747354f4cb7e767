"""A mosaik simulator of your own in our world: a battery that charges while its voltage is high."""

from typing import Any

import mosaik
import mosaik_api_v3

import cosim

MODEL = {"public": True, "params": [], "attrs": ["Vm[pu]", "P_load[MW]"]}


class Battery(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        super().__init__({"type": "time-based", "models": {"Battery": MODEL}})
        self.stored_mwh = self.p_mw = 0.0

    def init(self, sid: str, time_resolution: float, step_size: int) -> Any:
        self.step_s = step_size
        return self.meta

    def create(self, num: int, model: str) -> list[dict[str, str]]:
        return [{"eid": "Battery", "type": model}]

    def step(self, time: int, inputs: dict[str, Any], max_advance: int) -> int:
        (vm_pu,) = inputs["Battery"]["Vm[pu]"].values()
        step_h, wanted_mw = self.step_s / 3600, 0.5 if vm_pu > 1.04 else -0.3 if vm_pu < 1 else 0
        self.p_mw = min(max(wanted_mw, -self.stored_mwh / step_h), (3 - self.stored_mwh) / step_h)
        self.stored_mwh += self.p_mw * step_h
        return time + self.step_s

    def get_data(self, outputs: dict[str, list[str]]) -> dict[str, Any]:
        return {"Battery": {"P_load[MW]": self.p_mw}}


def add_battery(world: mosaik.World, ours: cosim.Entities) -> None:
    world.sim_config["Battery"] = {"python": f"{__name__}:Battery"}
    battery, bus = world.start("Battery", step_size=ours.step_s).Battery(), ours.buses[18]
    world.connect(battery, bus, "P_load[MW]")
    # The grid waits for the battery, so the battery sees the voltage of the step before.
    world.connect(bus, battery, "Vm[pu]", time_shifted=ours.step_s, initial_data={"Vm[pu]": 1.0})


if __name__ == "__main__":
    for label, couple in (("without", None), ("with", add_battery)):
        results = cosim.run("case33", days=1, couple=couple)
        print(f"Curtailed {label} the battery: {results.summary['curtailed_share']:.1%}")
    print(results.injections.set_index("time")["p_mw"].resample("4h").mean())
