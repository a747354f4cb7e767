"""The lines that could get a switch, and the ties that could be built."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cosim.errors import InputError, some_of
from cosim.grid.feeder import Feeder
from cosim.grid.forest import Forest
from cosim.grid.lines import select_lines
from cosim.grid.topology import Graph
from cosim.scenario.inputs import Inputs, read_inputs
from cosim.scenario.layers import Layers

Choice = tuple[str, ...]
"""Some of the candidates, by name."""


@dataclass(frozen=True)
class Candidates:
    inputs: Inputs
    """With every tie built."""
    lines: dict[str, int]
    """By name, the branch of each candidate: `a-b`, or `tie a-b`."""
    ties: dict[str, Mapping[str, Any]]
    present: Inputs

    @classmethod
    def of(
        cls,
        base: Layers,
        present: Inputs,
        lines: Iterable[str] | None,
        ties: Sequence[Mapping[str, Any]],
    ) -> Self:
        inputs = read_inputs(base, {"grid.new_ties": [*_own_ties(present), *ties]})
        branches = inputs.feeder.branches
        rows = np.flatnonzero(branches.is_line)[branches.is_line.sum() - len(ties) :].tolist()
        built = {f"tie {branches.labels[row]}": row for row in rows}
        if lines is None:
            chosen = _on_a_loop(inputs.feeder) & branches.is_line & ~branches.switchable
        else:
            chosen = select_lines(branches, lines)
            chosen[rows] = False
        if (chosen & branches.switchable).any():
            taken = some_of(branches.open_lines(~(chosen & branches.switchable)))
            raise InputError(f"line {taken} has a switch already. Leave it out of the candidates.")
        named = {branches.labels[row]: row for row in np.flatnonzero(chosen).tolist()}
        return cls(inputs, named | built, dict(zip(built, ties, strict=True)), present)

    @property
    def names(self) -> list[str]:
        return list(self.lines)

    def feeder(self, choice: Choice) -> Feeder:
        """A tie that is not chosen stays open for good."""
        feeder = self.inputs.feeder
        switchable = feeder.branches.switchable.copy()
        switchable[list(self.lines.values())] = [name in choice for name in self.lines]
        return replace(feeder, branches=replace(feeder.branches, switchable=switchable))

    def keys(self, choice: Choice) -> dict[str, Any]:
        """The scenario keys that build this choice."""
        branches, own = self.present.feeder.branches, _own_ties(self.present)
        is_switch = branches.switchable.copy()
        is_switch[[self.lines[name] for name in choice if name not in self.ties]] = True
        ties = [*own, *(self.ties[name] for name in choice if name in self.ties)]
        switchable = list(branches.open_lines(~is_switch))
        return {"grid.switchable": switchable, "grid.new_ties": ties or None} if choice else {}


def _own_ties(inputs: Inputs) -> list[dict[str, Any]]:
    return [tie.model_dump(exclude_none=True) for tie in inputs.settings.grid.new_ties or ()]


def _on_a_loop(feeder: Feeder) -> Any:
    graph = Graph.of(feeder)
    radial = graph.nearest_radial(graph.closed(feeder.branches.normally_open_lines))
    forest = Forest.of(graph, radial)
    return np.isin(
        graph.edge_of_branch, forest.edge[forest.loops(np.flatnonzero(~radial)).any(axis=0)]
    )
