"""The electrical part of a solution."""

from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.solvers.results.field import Field
from jellyroll.solvers.results.load import drive


class ElectricalState(Protocol):
    """The electrical answer under the case's own load, however it was found."""

    @property
    def resistance(self) -> float:
        """The resistance between the terminals, in ohm."""

    @property
    def voltage(self) -> float:
        """The cell's loss, in V."""

    @property
    def current(self) -> float:
        """The current through the cell, in A."""

    @property
    def heat(self) -> float:
        """The heat that the current makes, in W."""

    @property
    def heat_shares(self) -> Array:
        """Each layer's share of that heat."""

    @property
    def tab_shares(self) -> Array:
        """The current into the cell through each tab, as a share of the whole current."""

    @property
    def potential(self) -> Field:
        """The potential, in V."""


@dataclass(frozen=True, eq=False)
class Heating:
    """The heat `watts[layer, i, k]` made between `stations[i : i + 2]` and `elevations[k : k + 2]`."""

    stations: Array
    watts: Array
    elevations: Array = field(default_factory=lambda: np.array([0.0, 1.0]))

    def between(self, stations: Array) -> Array:
        """The same heat, shared out over other `stations`."""
        made = np.cumsum(np.pad(self.watts, ((0, 0), (1, 0), (0, 0))), axis=1)
        place = np.interp(stations, self.stations, np.arange(len(self.stations)))
        before = np.minimum(place.astype(np.intp), len(self.stations) - 2)
        return np.diff(made[:, before] + (place - before)[:, None] * self.watts[:, before], axis=1)


@dataclass(frozen=True, eq=False)
class UnitResponse:
    """What one volt across the terminals of an Ohmic cell does."""

    conductance: float
    potential: Field
    tab_currents: tuple[float, ...]
    heating: Heating


@dataclass(frozen=True, eq=False)
class OhmicState:
    """The `ElectricalState` of an Ohmic cell, which is its response to one volt, rescaled."""

    unit: UnitResponse
    voltage: float
    current: float

    @classmethod
    def under(cls, case: Case, unit: UnitResponse) -> Self:
        """The state under the load of `case`."""
        voltage, given = drive(case, unit.conductance), case.electrical.current
        return cls(unit, voltage, voltage * unit.conductance if given is None else given)

    @property
    def resistance(self) -> float:
        return 1 / self.unit.conductance

    @property
    def heat(self) -> float:
        return self.voltage**2 * float(self.unit.heating.watts.sum())

    @property
    def heat_shares(self) -> Array:
        return self.unit.heating.watts.sum(axis=(1, 2)) / self.unit.conductance

    @property
    def tab_shares(self) -> Array:
        return np.array(self.unit.tab_currents) / self.unit.conductance

    @property
    def potential(self) -> Field:
        return self.unit.potential.scaled(self.voltage)
