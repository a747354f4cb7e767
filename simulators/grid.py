"""The AC grid, with its switches, its inverters' limits, and other simulators' injections."""

from typing import Any

import numpy as np

from cosim.arrays import Complexes
from cosim.contracts import Measurement, Setpoints
from cosim.errors import RunError
from cosim.grid.engines.choice import engine_named
from cosim.grid.inverter import clipped_count, feasible_output

from .base import Model, Simulator, Values, bus_entities
from .messages import decode, encode

_INJECTED = {"P_gen[MW]": 1, "Q_gen[MVar]": 1j, "P_load[MW]": -1, "Q_load[MVar]": -1j}
_AT_BUS = ("Vm[pu]", "Va[deg]")


class GridSimulator(Simulator):
    """Solves each step, and again for each set of setpoints. A divergence gives None."""

    MODEL = Model(
        "Grid",
        inputs=(
            *("open_lines", "load_mw", "load_mvar", "other_mw", "other_mvar"),
            *("available_mw", "setpoints"),
        ),
        outputs=(
            *("measurement", "vm_pu", "p_mw", "q_mvar"),
            *("losses_mw", "loading_pu", "clipped", "injections", "topology"),
        ),
        triggers=("setpoints",),
        events=("measurement",),
    )
    CHILDREN = (Model("Bus", inputs=tuple(_INJECTED), outputs=_AT_BUS),)

    def setup(self) -> None:
        feeder = self.feeder
        self._engine = engine_named(self.inputs.settings.grid.engine)(self.inputs.net, feeder)
        buses = feeder.loads.buses, feeder.others.bus, feeder.plants.bus
        self._rows = np.searchsorted(feeder.buses, np.concatenate(buses))
        at_bus = feeder.loads.bus[:, None] == feeder.loads.buses
        self._unconnected = {
            "load_mw": feeder.loads.p_mw @ at_bus,
            "load_mvar": feeder.loads.q_mvar @ at_bus,
            "other_mw": feeder.others.p_mw,
            "other_mvar": feeder.others.q_mvar,
            "available_mw": np.zeros(len(feeder.plants)),
        }
        self._day = -1

    def elements(self, model: str) -> dict[int, Values]:
        return bus_entities(self.feeder.buses)

    def advance(self, day: int, step: int, inputs: Values) -> dict[Any, Any]:
        if day != self._day:
            self._day = day
            self._engine.forget()  # So a resumed run repeats an unbroken one to the last digit.
        open_lines = self.open_lines(inputs)
        given = {name: self.array(name, inputs, usual) for name, usual in self._unconnected.items()}
        available_mw, plants = given["available_mw"], self.feeder.plants
        asked = Setpoints(available_mw, 0 * available_mw)
        if inputs.get("setpoints"):
            asked = decode(Setpoints, inputs["setpoints"])
        p_mw, q_mvar = feasible_output(
            asked.p_mw, asked.q_mvar, available_mw, plants.inverter_mva, self.feeder.max_q_per_p
        )
        demand_mva, injections = self._foreign_demand(day, step)
        parts_mva = (
            given["load_mw"] + 1j * given["load_mvar"],
            given["other_mw"] + 1j * given["other_mvar"],
            -p_mw - 1j * q_mvar,
        )
        np.add.at(demand_mva, self._rows, np.concatenate(parts_mva))

        state = self._engine.solve(open_lines, demand_mva)
        known = {"injections": injections, "topology": list(open_lines)}
        if state is None:
            names = [*self.MODEL.outputs, *(("Bus", name) for name in _AT_BUS)]
            return dict.fromkeys(names) | known
        measured = encode(Measurement(open_lines, state.vm_pu, state.va_degree, p_mw, q_mvar))
        return {
            "measurement": measured,
            **{name: measured[name] for name in ("vm_pu", "p_mw", "q_mvar")},
            "losses_mw": state.losses_mw,
            "loading_pu": state.loading_pu,
            "clipped": clipped_count(p_mw - asked.p_mw, q_mvar - asked.q_mvar, plants.inverter_mva),
            **known,
            ("Bus", "Vm[pu]"): measured["vm_pu"],
            ("Bus", "Va[deg]"): measured["va_degree"],
        }

    def _foreign_demand(self, day: int, step: int) -> tuple[Complexes, list[list[Any]]]:
        """Per bus, and as rows of sender, bus, and the P and Q that it injects."""
        demand_mva = np.zeros(len(self.feeder.buses), dtype=complex)
        injected_mva: dict[tuple[str, int], complex] = {}
        for feed in self.feeds:
            bus = int(self.feeder.buses[feed.row])
            if not isinstance(feed.value, int | float | np.number) or not np.isfinite(feed.value):
                raise RunError(
                    f"{feed.sender} sent {feed.attribute} = {feed.value!r} to bus {bus} at "
                    f"{self.when(day, step):%Y-%m-%d %H:%M}. It must send a finite number."
                )
            power_mva = complex(_INJECTED[feed.attribute] * float(feed.value))
            demand_mva[feed.row] -= power_mva
            injected_mva[feed.sender, bus] = injected_mva.get((feed.sender, bus), 0) + power_mva
        return demand_mva, [[*key, mva.real, mva.imag] for key, mva in injected_mva.items()]
