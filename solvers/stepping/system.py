"""The heat equation C du/dt + A u = V^2 q + f for the rise u above ambient, however it is discretised."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from jellyroll.arrays import Array, Mask
from jellyroll.case.sections import FixedTemperature, Thermal
from jellyroll.solvers.results.field import Field
from jellyroll.solvers.results.thermal import ThermalResponse

type Linear = Callable[[Array], Array]


class Solver(Protocol):
    """A factorised operator."""

    def solve(self, load: Array) -> Array: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatSystem:
    """The terms of the equation. Fields and loads are arrays of one shape, of which a rank holds a part."""

    thermal: Thermal
    ohmic: Array  # q, the load of one volt
    prescribed: Array  # f
    held: Mapping[str, Mask]  # the nodes of each wall that has a fixed temperature
    sinks: Mapping[str, list[Linear]]  # the parts of A that lose heat: "outer", "inner" and "tabs"
    conduct: Linear  # A
    store: Linear  # C
    factorised: Callable[[float], AbstractContextManager[Solver]]  # A + shift C
    field: Callable[[Array], Field]
    total: Callable[[Any], Any] = lambda part: part  # sums over the ranks
    greatest: Callable[[Array], Array] = lambda part: part  # maximises over the ranks

    @property
    def wall_rises(self) -> dict[str, float]:
        """The rise of each wall that has a fixed temperature."""
        walls, ambient = self.thermal.walls.items(), self.thermal.ambient
        return {
            name: wall.temperature - ambient for name, wall in walls if isinstance(wall, FixedTemperature)
        }

    @property
    def initial_rise(self) -> float:
        """The uniform rise at which a transient run starts."""
        return (self.thermal.initial or self.thermal.ambient) - self.thermal.ambient

    def equilibrium(self, load: Array) -> Array:
        """The steady rise under `load`."""
        rise = np.zeros_like(load)
        for name, value in self.wall_rises.items():
            rise[self.held[name]] = value
        with self.factorised(0.0) as solver:
            return rise + solver.solve(load - self.conduct(rise))

    def losses(self, rise: Array, load: Array) -> dict[str, float]:
        """The heat that leaves by each way: through a sink, or as the reaction of a fixed wall."""
        reaction = load - self.conduct(rise)
        lost = {name: sum(sink(rise).sum() for sink in sinks) for name, sinks in self.sinks.items()}
        for name, nodes in self.held.items():
            lost[name] += reaction[nodes].sum()
        return {name: float(self.total(part)) for name, part in lost.items()}


def solve_steady(system: HeatSystem, voltage: float) -> ThermalResponse:
    """The steady state under `voltage`."""
    load = voltage**2 * system.ohmic + system.prescribed
    rise = system.equilibrium(load)
    field = system.field(rise)
    made = float(system.total(load.sum()))
    lost = system.losses(rise, load)
    return ThermalResponse(system.thermal.ambient, field, *field.extremes(), made=made, lost=lost)
