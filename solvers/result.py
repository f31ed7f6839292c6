"""The result of a full or a reduced model. All figures are in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from jellyroll.case.description import Case
from jellyroll.case.layers import LAYERS
from jellyroll.case.schema import read_angle
from jellyroll.mesh.winding import Array, Winding
from jellyroll.solvers.field import Field
from jellyroll.solvers.stepping import Steps


@dataclass(frozen=True, eq=False)
class Heating:
    """The heat `watts[layer, i]` made in each layer between `stations[i]` and `stations[i + 1]`."""

    stations: Array
    watts: Array

    def between(self, stations: Array) -> Array:
        """The same heat, shared out over other `stations`."""
        made = np.cumsum(np.pad(self.watts, ((0, 0), (1, 0))), axis=1)
        return np.diff([np.interp(stations, self.stations, layer) for layer in made])


@dataclass(frozen=True, eq=False)
class UnitResponse:
    """What one volt across the terminals does."""

    conductance: float
    potential: Field
    tab_currents: tuple[float, ...]
    heating: Heating


@dataclass(frozen=True, eq=False)
class History:
    """A transient run: its extremes at the output `times`, and a few snapshots of the rise."""

    times: Array
    current: Array
    maximum: Array
    minimum: Array
    peak_time: float
    snapshots: Mapping[float, Field]
    steps: int
    factorisations: int
    error: float  # of the time integration, relative to the peak rise


@dataclass(frozen=True, eq=False)
class ThermalResponse:
    """The rise above ambient, and the heat balance: in W if steady, in J over a transient run.

    In a transient run `rise` is the final state, and the extremes are those of the whole run.
    """

    rise: Field
    rise_min: float
    rise_max: float
    made: float
    lost: Mapping[str, float]
    stored: float = 0.0
    history: History | None = None

    @property
    def snapshots(self) -> Mapping[float, Field]:
        """The rise at a few times; in a steady run, at time 0."""
        return {0.0: self.rise} if self.history is None else self.history.snapshots

    @property
    def scale(self) -> float:
        """The largest departure from ambient, which errors are relative to."""
        return max(abs(self.rise_min), abs(self.rise_max)) or 1.0


@dataclass(frozen=True, eq=False)
class Profile:
    """The fields along a ray: `radius` in m, `potential` in V and, on thermal runs, `temperature` in K."""

    radius: Array
    potential: Array
    temperature: Array | None


def drive(case: Case, conductance: float) -> float:
    """The voltage across the terminals; under a current profile, its root mean square over the run."""
    if case.electrical.voltage is not None:
        return case.electrical.voltage
    if case.electrical.current is not None:
        return case.electrical.current / conductance
    times, current = current_history(case, conductance)
    mean_square = Steps.between_corners(times, current).square_integral() / times[-1]
    return float(np.sqrt(mean_square)) / conductance


def current_history(case: Case, conductance: float) -> tuple[Array, Array]:
    """The corners of the current in a transient run, with time counted from its start."""
    profile, duration = case.electrical.current_profile, case.duration or 0.0
    if profile is None:
        return np.array([0, duration]), np.full(2, drive(case, conductance) * conductance)
    times, current = np.array(profile.time) - profile.time[0], np.array(profile.current)
    kept = min(int(np.searchsorted(times, duration)), len(times) - 1)
    last = np.interp(duration, times[kept - 1 : kept + 1], current[kept - 1 : kept + 1])
    return np.append(times[:kept], duration), np.append(current[:kept], last)


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer of one model for one case. Every rank holds all of it, so reading it is not collective.

    `error_estimate` estimates the relative discretisation error of the figures, keyed as in `summary.json`.
    `converged` says whether it is within the case's tolerance.
    """

    case: Case
    model: str
    unknowns: int
    _unit: UnitResponse = field(repr=False)
    _thermal: ThermalResponse | None = field(default=None, repr=False)
    error_estimate: Mapping[str, float] = field(default_factory=dict)
    converged: bool = True
    discretisation: Mapping[str, int] = field(default_factory=dict)

    @property
    def resistance(self) -> float:
        """The resistance between the terminals, in ohm."""
        return 1 / self._unit.conductance

    @property
    def voltage(self) -> float:
        """The cell's loss, in V."""
        return drive(self.case, self._unit.conductance)

    @property
    def current(self) -> float:
        """The current through the cell, in A."""
        given = self.case.electrical.current
        return self.voltage * self._unit.conductance if given is None else given

    @property
    def heat(self) -> float:
        """The Ohmic heat, in W."""
        return self.voltage**2 * float(self._unit.heating.watts.sum())

    @property
    def heat_share(self) -> dict[str, float]:
        """Each layer's share of the Ohmic heat."""
        watts = self._unit.heating.watts.sum(axis=1)
        return dict(zip(LAYERS, (watts / watts.sum()).tolist(), strict=True))

    @property
    def tab_currents(self) -> tuple[float, ...]:
        """The current into the cell through each of the case's tabs, in A. They sum to zero."""
        return tuple(self.voltage * current for current in self._unit.tab_currents)

    @property
    def temperature_max(self) -> float | None:
        """The highest temperature at any place and time, in K; None on an electrical run."""
        return None if self._thermal is None else self._ambient + self._thermal.rise_max

    @property
    def temperature_min(self) -> float | None:
        """The lowest temperature at any place and time, in K; None on an electrical run."""
        return None if self._thermal is None else self._ambient + self._thermal.rise_min

    @property
    def history(self) -> dict[str, Array] | None:
        """The columns of `history.csv`; None unless the run is transient."""
        if self._thermal is None or (history := self._thermal.history) is None:
            return None
        return {
            "time_s": history.times,
            "current_A": history.current,
            "temperature_max_K": self._ambient + history.maximum,
            "temperature_min_K": self._ambient + history.minimum,
        }

    def profile(self, radius: ArrayLike | None = None, *, angle: float = 0.0) -> Profile:
        """The fields on the ray at `angle` degrees: from wall to wall, or at `radius` (NaN off the cell)."""
        winding, angle = Winding.of(self.case), read_angle(angle, "angle")
        radii = winding.ray_radii(angle) if radius is None else np.array(radius, dtype=float)
        station, depth = winding.on_ray(radii, angle)
        inside = ~np.isnan(station)

        def sample(function: Field) -> Array:
            values = np.full(radii.shape, np.nan)
            values[inside] = function(np.asarray(station)[inside], np.asarray(depth)[inside])
            return values

        temperature = None if self._thermal is None else self._ambient + sample(self._thermal.rise)
        return Profile(radii, self.voltage * sample(self._unit.potential), temperature)

    @property
    def _ambient(self) -> float:
        return self.case.thermal.ambient if self.case.thermal else 0.0
