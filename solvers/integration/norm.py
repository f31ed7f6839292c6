"""The weighted maximum norm in which the integrator holds its errors to the tolerance.

Each unknown is divided by its own scale, as in Hairer, Norsett and Wanner, Solving Ordinary Differential
Equations I, section II.4.
"""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.integration.positive_states import PositiveStates
from jellyroll.solvers.integration.system import System

LEAST_RISE = 0.01  # K; errors in a smaller rise count as if it were this large
_LEAST_RATE = 1e-3  # likewise for the current, as a C-rate
_LEAST_LOSS = 0.02  # V; likewise for the heat, as a share of the current
_LENIENCY = 10.0  # for a point's current and heat, which a small error of voltage moves by much
_HOLD_LENIENCY = 3.0  # for the whole current in a hold


class Norm:
    """Voltages count relative to 1 V, and temperatures, currents and heats to their peaks so far."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._system, self._peaks = system, np.zeros(4)
        self.positive = PositiveStates(system.traits, tolerance)
        self.least_current = np.inf  # in a hold, the current that must still be resolved
        # A point's current and heat have a kink whenever the point passes a row of a table. Following each
        # to the tolerance would take many steps, and gain little in voltage, charge or temperature.
        self._kink_leniency = max(0.5 / tolerance**0.5, _LENIENCY)

    def remember(self, u: Array) -> None:
        """Take note of accepted states."""
        self._peaks = np.maximum(self._peaks, self._sizes(u))

    def weigh(self, u: Array) -> None:
        """Set the scales for changes to the states `u`."""
        system, traits = self._system, self._system.traits
        rise, amplitude, density, heat = np.maximum(self._peaks, self._sizes(u))
        self._rise = max(rise, LEAST_RISE)
        self._amplitude = amplitude * self._rise / rise if rise else np.inf
        density = max(density, _LEAST_RATE * traits.capacity / 3600)
        strictness = self.positive.strictness(system.parts(u).states)

        def weights(leniency: float) -> Array:
            scale = traits.scale.copy()
            scale[traits.heat] = leniency * max(heat, _LEAST_LOSS * density)
            return system.joined(1 / (leniency * density), 1.0, 0.0, strictness / scale)

        self._weights, self._lenient_weights = weights(_LENIENCY), weights(self._kink_leniency)
        current = abs(system.parts(u).densities[-1] @ system.foils.areas)
        self._current = _HOLD_LENIENCY * max(self.least_current, current)

    def __call__(self, change: Array, between_rows: bool = False) -> float:
        """The size of a change, the same on every rank. It is infinite if the change is not finite."""
        system, parts = self._system, self._system.parts(change)
        sizes = [
            abs(change * (self._lenient_weights if between_rows else self._weights)).max(),
            abs(parts.amplitudes @ system.modes.at_points).max() / self._rise,
            abs(parts.amplitudes).max(initial=0.0) / self._amplitude,
            abs(parts.densities @ system.foils.areas).max() / self._current,
        ]
        size = float(max(sizes)) if np.isfinite(sizes).all() else np.inf
        return size if system.comm is None else max(system.comm.allgather(size))

    def worst(self, change: Array, u: Array) -> tuple[int, int | None]:
        """The point and the state that a change moves most, or failing that, the point with most current."""
        system = self._system
        sizes = system.gathered(abs(system.parts(change * self._weights).states)).max(axis=0)
        if not np.isfinite(sizes).all():
            return int(np.argmax(abs(system.parts(u[None]).densities[0]))), None
        point, state = np.unravel_index(sizes.argmax(), sizes.shape)
        return int(point), int(state)

    def _sizes(self, u: Array) -> Array:
        parts = self._system.parts(u)
        rises, heat = (
            parts.amplitudes @ self._system.modes.at_points,
            self._system.voltage_and_heat(parts.states)[1],
        )
        return np.array([abs(x).max(initial=0.0) for x in (rises, parts.amplitudes, parts.densities, heat)])
