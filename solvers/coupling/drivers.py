"""What makes the current density uneven in a run: the foils' loss and the temperature.

These two are known at every sample, and not only at the points. So they show where a finer run needs
points, and where the state is at its extremes. Each is scaled to about the share by which it changes
the current density.
"""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.coupling.collectors import Collectors
from jellyroll.solvers.coupling.heat import Heat
from jellyroll.solvers.coupling.patterns import leading
from jellyroll.solvers.coupling.points import Probe
from jellyroll.solvers.discharge.run import Run
from jellyroll.solvers.stepping.extremes import far_apart

PER_KELVIN = 0.05  # the change of a resistance, as for an activation energy of 37 kJ/mol
_LEAST_LOSS = 1e-4  # V
_MOST_PATTERNS, _SMALLEST = 4, 3e-3
_KINKS, _FRONTS, _EVEN_SOC = 0.1, 5.0, 1e-5
_SCOUTED, _MOST_PROBES = 12, 12
_NEAR = 2e-3  # of a quantity's largest spread: a probe that comes so near to an extreme will do


class Drivers:
    """The drivers of a `run`, as `patterns[sample, elevation, k]`. Collective, if the body of `heat` is."""

    def __init__(self, run: Run, collectors: Collectors, heat: Heat | None) -> None:
        self._rows, self._points = run.rows, collectors.points
        fields = [np.zeros((len(self._points.samples.station), len(self._points.samples.elevations)))]
        fields += self._losses(run, collectors) + ([] if heat is None else self._temperatures(heat))
        self.patterns: Array = np.stack(fields, axis=-1)
        seen = np.array([self._points.seen(field) for field in fields])
        self._lost = self.patterns - np.moveaxis(self._points.interpolated(seen), 0, -1)  # by interpolation
        self._fit = np.linalg.pinv(seen - seen.mean(axis=1, keepdims=True), rcond=0.02)

    def field(self, values: Array) -> Array:
        """A quantity at every sample, from its `values` at the points and from how it follows the drivers."""
        return self._points.interpolated(values) + self._lost @ ((values - values.mean()) @ self._fit)

    def to_follow(self) -> Array:
        """The drivers, and the kinks that a corner of the open-circuit voltage leaves as it passes."""
        density, soc = self._rows.current_density, self._rows.soc
        weighted, size = density * np.sqrt(self._points.areas), 0.0
        if len(sizes := np.linalg.norm(leading(weighted, _SMALLEST) @ weighted, axis=1)) > 1:
            # Many patterns mean a front that travels along the foil, as when the voltage curve is flat.
            size = _KINKS * sizes[1] / sizes[0] + _FRONTS * np.square(sizes[2:] / sizes[0]).sum()
        field = self.field(soc[np.ptp(soc, axis=1).argmax()])
        if np.ptp(field) < _EVEN_SOC:
            return self.patterns
        kinks = np.abs((field[..., None] - field.min()) / np.ptp(field) - np.linspace(0.1, 0.9, 7))
        return np.concatenate([self.patterns, size * kinks], axis=-1)

    def between_points(self, history: Array) -> tuple[float, float]:
        """How far a quantity ever seems to fall below, and to rise above, its range among the points."""
        gaps = [(row.min() - field.min(), field.max() - row.max()) for row, field in self._scouted(history)]
        below, above = np.max(gaps, axis=0, initial=0).tolist()
        return below, above

    def probes(self) -> list[Probe]:
        """Where the state of charge is at its extremes, and the anode's potential at its lowest."""
        rows, samples, chosen = self._rows, self._points.samples, np.zeros(0, np.intp)
        wanted = [rows.soc, -rows.soc] + ([] if rows.anode_potential is None else [-rows.anode_potential])
        for history in wanted:
            fields = np.array([field.ravel() for _, field in self._scouted(history)])
            near = max(_NEAR * np.ptp(fields, axis=1).max(), 1e-9)
            for _ in range(_MOST_PROBES // len(wanted)):
                gaps = fields.max(axis=1) - np.maximum(
                    fields[:, chosen].max(axis=1, initial=-np.inf), fields.min(1)
                )
                if gaps.max() > near:
                    chosen = np.append(chosen, fields[gaps.argmax()].argmax())
        places = zip(*np.unravel_index(chosen, self.patterns.shape[:2]), strict=True)
        return [Probe(int(samples.layer[i]), samples.station[i], samples.elevations[k]) for i, k in places]

    def _scouted(self, history: Array) -> list[tuple[Array, Array]]:
        """The rows of `history` that are least alike, each with its field."""
        rows = history[far_apart(history - history.mean(axis=1, keepdims=True), _SCOUTED)]
        return [(row, self.field(row)) for row in rows]

    def _losses(self, run: Run, collectors: Collectors) -> list[Array]:
        """The foils' loss at a typical current, over that of the local models."""
        rows, areas, size = run.rows, self._points.areas, np.abs(run.rows.current)
        currents, passed = rows.current_density * areas, float(run.integral(size)) or np.inf
        irreversible = rows.heat[..., np.not_equal(run.heat_sources, "reversible")].sum(axis=2) @ areas
        loss = max(float(run.integral(np.abs(irreversible))) / passed, _LEAST_LOSS)
        typical = float(run.integral(size**2)) / passed / (size.max() or 1.0)
        patterns = leading(currents / np.sqrt(areas), _SMALLEST, _MOST_PATTERNS) @ currents
        return [collectors.loss(pattern) * typical / loss for pattern in patterns]

    def _temperatures(self, heat: Heat) -> list[Array]:
        reading, areas = heat.loads.reading, self._points.areas
        base = self._points.seen(reading(heat.base - heat.body.system.initial_rise))
        states = np.column_stack([np.ones(len(self._rows.time)), self._rows.amplitudes])
        rises = states @ np.vstack([base, heat.at_points])
        # What the points cannot see yet goes with the whole rise, so that counts a little too.
        uneven = (rises - 0.9 * (rises @ areas / areas.sum())[:, None]) * np.sqrt(areas)
        patterns = leading(uneven, _SMALLEST, _MOST_PATTERNS) @ states
        return [PER_KELVIN * reading(heat.rise(state[1:], state[0])) for state in patterns]
