"""A real-time controller of your own: the plant that raises the peak voltage most gives way."""

from dataclasses import dataclass

import numpy as np

import cosim


@dataclass
class WorstFirst:
    margin_pu: float = 0.0  # An option: a scenario sets it under [real_time].

    def control(self, request: cosim.ControlRequest) -> cosim.Setpoints:
        measured, kp = request.measurement, request.sensitivities.kp
        p_mw, limit_pu = request.available_mw.copy(), request.feeder.v_max_pu - self.margin_pu
        for _ in p_mw:
            vm_pu = measured.vm_pu + kp @ (p_mw - measured.p_mw)
            bus = vm_pu.argmax()
            plant = np.argmax(kp[bus] * (p_mw > 0))
            if vm_pu[bus] > limit_pu and kp[bus, plant] > 0:
                p_mw[plant] = max(0, p_mw[plant] - (vm_pu[bus] - limit_pu) / kp[bus, plant])
        request.record(plants_off=np.sum(p_mw < 1e-6 * request.available_mw))
        return cosim.Setpoints(p_mw, np.zeros_like(p_mw))


if __name__ == "__main__":
    results = cosim.run("case33", days=1, overrides={"real_time.controller": WorstFirst(0.002)})
    print(results)
    print(f"Up to {results.records['value'].max():.0f} plants were off at once.")
