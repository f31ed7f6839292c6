"""The equivalent circuit: an open-circuit voltage, a series resistance and any number of RC pairs.

With a = exp(E/R (1/T - 1/T0)), and x the state of charge:

    voltage = U(x) + (T - T0) dU/dT(x) - i r0 a - sum of v_k
    tau_k dv_k/dt = i r_k a - v_k,    q dx/dt = -i,    heat = i (i r0 a + sum of v_k) - i T dU/dT
"""

from collections.abc import Iterator

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.discharge_checks import SOC_MARGIN, TEMPERATURE_MARGIN
from jellyroll.case.electrochemistry import REFERENCE_TEMPERATURE, Electrochemistry, Pair, Property
from jellyroll.case.lookup import Lookup
from jellyroll.solvers.discharge.local import (
    CURRENT_DENSITY,
    FIRST_HEAT,
    SOC,
    TEMPERATURE,
    VOLTAGE,
    Bound,
    Traits,
)

GAS_CONSTANT = 8.314462618  # J/(mol K)
_SOURCES = ("ohmic", "polarisation", "reversible")
_OHMIC, _POLARISATION, _REVERSIBLE, _FIRST_PAIR = range(FIRST_HEAT, FIRST_HEAT + 4)
_NUDGE = 1e-7  # for derivatives by differences


class Circuit:
    """The circuit of a cell with `area` of active layer, whose points have their `own` series resistance."""

    def __init__(self, chemistry: Electrochemistry, area: float, own: Array) -> None:
        self._energy = (chemistry.activation_energy or 0.0) / GAS_CONSTANT
        self._area, self._capacity = area, (chemistry.capacity or 0.0) / area
        self._voltage = _Table(chemistry.open_circuit_voltage or 0.0)
        self._entropic = _Table(chemistry.entropic_coefficient or 0.0)
        self._series = self._per_area(chemistry) or _Table(own)
        self._pairs = [
            (self._per_area(pair) or _Table(0.0), _Table(pair.time_constant or pair.capacitance or 0.0), pair)
            for pair in chemistry.rc or ()
        ]
        size = _FIRST_PAIR + len(self._pairs)
        start = np.zeros(size)
        start[SOC] = chemistry.start_soc
        # The rates depend on these columns in earnest. On the others they do only through a plain -y.
        self._columns = np.r_[SOC, _FIRST_PAIR : size + 2]
        self._outputs = np.r_[VOLTAGE, FIRST_HEAT:_FIRST_PAIR]
        self.traits = Traits(
            start=start,
            differential=np.isin(np.arange(size), self._columns),
            scale=np.ones(size),
            pattern=(
                np.r_[np.tile(np.arange(size), len(self._columns)), self._outputs],
                np.r_[np.repeat(self._columns, size), self._outputs],
            ),
            heat_sources=_SOURCES,
            capacity=self._capacity,
            bounds=tuple(_bounds(chemistry)),
            min_voltage=chemistry.min_voltage,
            max_voltage=chemistry.max_voltage,
        )

    def rates(self, values: Array) -> Array:
        """The right-hand sides of the equations."""
        soc, density, temperature = values[..., SOC], values[..., CURRENT_DENSITY], values[..., TEMPERATURE]
        at = (temperature, density * self._area, soc)
        rates = -values[..., :CURRENT_DENSITY]
        polarisation = values[..., _FIRST_PAIR:CURRENT_DENSITY].sum(axis=-1)
        ohmic, entropic = density * self._resistance(self._series, at), self._entropic(at)
        open_circuit = self._voltage(at) + (temperature - self._voltage.reference) * entropic
        rates[..., VOLTAGE] += open_circuit - ohmic - polarisation
        rates[..., SOC] = density / -self._capacity
        rates[..., _OHMIC] += density * ohmic
        rates[..., _POLARISATION] += density * polarisation
        rates[..., _REVERSIBLE] -= density * temperature * entropic
        for index, (table, timing, pair) in enumerate(self._pairs, _FIRST_PAIR):
            resistance, time_constant = self._resistance(table, at), timing(at)
            if pair.capacitance is not None:
                time_constant = np.maximum(time_constant * resistance / self._area, 1e-12)
            rates[..., index] = (density * resistance - values[..., index]) / time_constant
        return rates

    def jacobian(self, values: Array) -> Array:
        """The derivatives of the rates, by differences."""
        count, points = len(self._columns), len(values)
        nudges = _NUDGE * np.maximum(abs(values[:, self._columns].T), 1.0)
        nudges[0] *= np.where(values[:, CURRENT_DENSITY] > 0, -1, 1)  # to the side that the state moves to
        nudged = np.repeat(values[None], count + 1, axis=0)
        nudged[np.arange(count), :, self._columns] += nudges
        rates = self.rates(nudged)
        slopes = ((rates[:-1] - rates[-1]) / nudges[..., None]).transpose(1, 0, 2)
        return np.hstack([slopes.reshape(points, -1), -np.ones((points, len(self._outputs)))])

    def _per_area(self, section: Electrochemistry | Pair) -> "_Table | None":
        if section.resistance is not None:
            return _Table(section.resistance, self._area)
        return None if section.area_specific_resistance is None else _Table(section.area_specific_resistance)

    def _resistance(self, table: "_Table", at: tuple[Array, Array, Array]) -> Array:
        """A table over temperature speaks for itself. Any other resistance follows Arrhenius's law."""
        if table.follows_temperature or not self._energy:
            return table(at)
        return table(at) * np.exp(self._energy / at[0] - self._energy / table.reference)


class _Table:
    """A property times `factor`, at a temperature, a whole cell's current and a state of charge.

    Past the end of an axis it keeps its last value.
    """

    def __init__(self, given: Property | Array, factor: float = 1.0) -> None:
        axes = (given.temperature, given.current, given.soc) if isinstance(given, Lookup) else ((), (), ())
        self.follows_temperature = len(axes[0]) > 1
        self.reference = axes[0][0] if len(axes[0]) == 1 else REFERENCE_TEMPERATURE
        self._axes = {which: np.array(axis) for which, axis in enumerate(axes) if len(axis) > 1}
        self._values = factor * np.asarray(given.value if isinstance(given, Lookup) else given)

    def __call__(self, at: tuple[Array, Array, Array]) -> Array:
        if len(self._axes) < 2:
            return np.interp(at[2], self._axes[2], self._values) if self._axes else self._values
        corners = [(np.zeros(1, np.intp), np.ones(1))]  # the index and the weight of each corner of a box
        for which, axis in self._axes.items():
            place = np.interp(at[which], axis, np.arange(len(axis)))
            left = np.minimum(np.nan_to_num(place).astype(np.intp), len(axis) - 2)
            sides = ((left, left + 1 - place), (left + 1, place - left))
            corners = [(i * len(axis) + side, w * share) for i, w in corners for side, share in sides]
        return np.sum([weight * self._values[index] for index, weight in corners], axis=0)


def _bounds(chemistry: Electrochemistry) -> Iterator[Bound]:
    """The tightest range of state of charge and of temperature among the tables, a bound for each end."""
    for column, name, margin, unit in (
        (SOC, "soc", SOC_MARGIN, ""),
        (TEMPERATURE, "temperature", TEMPERATURE_MARGIN, " K"),
    ):
        axes = {path: axis for path, table in chemistry.tables() if len(axis := getattr(table, name)) > 1}
        if not axes:
            continue
        what = "state of charge" if column == SOC else name
        for path in dict.fromkeys(
            (max(axes, key=lambda p: axes[p][0]), min(axes, key=lambda p: axes[p][-1]))
        ):
            low, high = axes[path][0], axes[path][-1]
            cause = f"the {what} left the table {path}, which covers {low:g}{unit} to {high:g}{unit}"
            yield Bound(column, low - margin, high + margin, cause)
