"""The heat equation C du/dt + A u = V^2 q + f for the rise u above ambient, however it is discretised."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from jellyroll.case.description import FixedTemperature, Thermal
from jellyroll.mesh.winding import Array
from jellyroll.solvers.field import Field
from jellyroll.solvers.result import ThermalResponse

type Linear = Callable[[Array], Array]


class BoundedField(Field, Protocol):
    """A field that can find its own least and greatest value."""

    def extremes(self) -> tuple[float, float]: ...


class Solver(Protocol):
    """A factorised operator."""

    def solve(self, load: Array) -> Array: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatSystem:
    """The terms of the equation. Fields and loads are arrays of one shape, of which a rank holds a part."""

    thermal: Thermal
    ohmic: Array  # q, the load of one volt
    prescribed: Array  # f
    held: Mapping[str, NDArray[np.bool_]]  # the nodes of each wall that has a fixed temperature
    sinks: Mapping[str, list[Linear]]  # the parts of A that lose heat: "outer", "inner" and "tabs"
    conduct: Linear  # A
    store: Linear  # C
    factorised: Callable[[float], AbstractContextManager[Solver]]  # A + shift C
    field: Callable[[Array], BoundedField]
    total: Callable[[Any], Any] = lambda part: part  # sums over the ranks
    greatest: Callable[[Array], Array] = lambda part: part  # maximises over the ranks

    def wall_rise(self) -> Array:
        """The field that has the fixed walls' temperatures, and is zero elsewhere."""
        rise = np.zeros_like(self.ohmic)
        for name, wall in self.thermal.walls.items():
            if isinstance(wall, FixedTemperature):
                rise[self.held[name]] = wall.temperature - self.thermal.ambient
        return rise

    def equilibrium(self, load: Array) -> Array:
        """The steady rise under `load`."""
        rise = self.wall_rise()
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
    return ThermalResponse(field, *field.extremes(), made=made, lost=system.losses(rise, load))
