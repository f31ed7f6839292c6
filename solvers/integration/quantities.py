"""The quantities of the whole cell that a step can control, or end on. Each is a function of the state u."""

from typing import Protocol

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.integration.system import Gradient, System


class Quantity(Protocol):
    """A quantity, in SI and positive on discharge."""

    def values(self, system: System, u: Array) -> Array:
        """Its value at each instant of `u`."""

    def gradient(self, system: System, u: Array) -> Gradient:
        """Its derivative at the one instant of `u`."""


class _Current:
    def values(self, system: System, u: Array) -> Array:
        return system.parts(u).densities @ system.foils.areas

    def gradient(self, system: System, u: Array) -> Gradient:
        return Gradient(np.r_[system.foils.areas, np.zeros(system.shared - system.points)])


class _Voltage:
    def values(self, system: System, u: Array) -> Array:
        return system.parts(u).voltage

    def gradient(self, system: System, u: Array) -> Gradient:
        return Gradient(1.0 * (np.arange(system.shared) == system.points))


CURRENT: Quantity = _Current()
VOLTAGE: Quantity = _Voltage()
