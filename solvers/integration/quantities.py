"""The quantities of the whole cell that a step can control, or end on. Each is a function of the state u."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.integration.system import Gradient, System
from jellyroll.solvers.results import outputs


class Quantity(Protocol):
    """A quantity that a step can end on, in SI and positive on discharge."""

    def values(self, system: System, u: Array) -> Array:
        """Its value at each instant of `u`."""


class Controllable(Quantity, Protocol):
    """One that can be held at a set-point too."""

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


class _Power:
    def values(self, system: System, u: Array) -> Array:
        return CURRENT.values(system, u) * VOLTAGE.values(system, u)

    def gradient(self, system: System, u: Array) -> Gradient:
        by_current = VOLTAGE.values(system, u) * CURRENT.gradient(system, u).shared
        return Gradient(by_current + CURRENT.values(system, u) * VOLTAGE.gradient(system, u).shared)


class _LowestAnodePotential:
    def values(self, system: System, u: Array) -> Array:
        return _at_points(system, u, outputs.ANODE_POTENTIAL).min(axis=1)

    def gradient(self, system: System, u: Array) -> Gradient:
        point = int(_at_points(system, u, outputs.ANODE_POTENTIAL).argmin())
        return Gradient(np.zeros(system.shared), (point, system.traits.column(outputs.ANODE_POTENTIAL)))


class _Hottest:
    def values(self, system: System, u: Array) -> Array:
        return self._temperatures(system, u).max(axis=1)

    def gradient(self, system: System, u: Array) -> Gradient:
        place = self._temperatures(system, u).argmax()
        return Gradient(np.r_[np.zeros(system.points + 1), self._spots(system)[1:, place]])

    def _temperatures(self, system: System, u: Array) -> Array:
        spots = self._spots(system)
        return spots[0] + system.parts(u).amplitudes @ spots[1:]

    def _spots(self, system: System) -> Array:
        modes = system.modes
        return np.vstack([modes.base, modes.at_points]) if modes.hot_spots is None else modes.hot_spots


class _CurrentSize:
    def values(self, system: System, u: Array) -> Array:
        """It keeps the sign of the first instant, so that a current through zero is seen to pass any size."""
        current = CURRENT.values(system, u)
        return current * np.sign(current[0] or current[-1])


class _StateOfCharge:
    def values(self, system: System, u: Array) -> Array:
        return _at_points(system, u, outputs.SOC) @ system.foils.areas / system.foils.areas.sum()


@dataclass(frozen=True)
class ChargePassed:
    """The size of the net charge since the cell had the state of charge `start`."""

    start: float

    def values(self, system: System, u: Array) -> Array:
        return abs(SOC.values(system, u) - self.start) * system.traits.soc_capacity * system.foils.areas.sum()


def _at_points(system: System, u: Array, output: outputs.Output) -> Array:
    return system.gathered(system.parts(u).states[..., system.traits.column(output)])


CURRENT: Controllable = _Current()
VOLTAGE: Controllable = _Voltage()
POWER: Controllable = _Power()
ANODE_POTENTIAL: Controllable = _LowestAnodePotential()
HOTTEST: Controllable = _Hottest()
CURRENT_SIZE: Quantity = _CurrentSize()
SOC: Quantity = _StateOfCharge()
