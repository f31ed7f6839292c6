"""The thermal part of a discharge's result: its extremes, its fields and its heat balance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.solvers.coupling.course import Thermometers, round_times
from jellyroll.solvers.coupling.heat import Heat
from jellyroll.solvers.discharge.run import Run
from jellyroll.solvers.results.field import Field, least
from jellyroll.solvers.results.thermal import History, ThermalResponse
from jellyroll.solvers.stepping.extremes import Watch, summits

SNAPSHOTS = 4  # at the least


def crossing_time(case: Case) -> float:
    """The time that heat takes to cross one pitch."""
    return case.pitch**2 * max(m.heat_capacity() / m.thermal_conductivity().across for m in case.materials)


class Temperatures:
    """The rise during a `run` that was made with the modes of `heat`. Collective, if the body is."""

    def __init__(self, case: Case, heat: Heat, run: Run) -> None:
        self._heat, self._run, self._system = heat, run, heat.body.system
        system, watch = self._system, Watch(self._system, heat.base)
        watch.use(heat.modes, run.rows.amplitudes)
        held, walls = (
            [system.initial_rise, *rises] for rises in (system.held_rises, system.wall_rises.values())
        )
        self._plain = Thermometers(
            ambient=system.thermal.ambient,
            nodes=watch.followed,
            gauges={
                name: system.total(np.append(np.vdot(heat.base, gauge), heat.modes @ gauge.ravel()))
                for name, gauge in system.gauges.items()
            },
            initial=system.initial_rise,
            at_start={"max": (max(held), max(walls)), "min": (min(walls), min(held))},
            settled=min(crossing_time(case), run.duration / 10) if np.ptp(walls) else 0.0,
        )
        self.snapshots = self._fields([*round_times(run.duration, SNAPSHOTS).tolist(), run.duration])
        (highest, hottest), (lowest, coldest) = self._extreme("max", +1), self._extreme("min", -1)
        self.extreme_times = hottest, coldest
        if run.rows.heat.sum(axis=2).min() >= 0 and all(m.heat_source >= 0 for m in case.materials):
            # With no heat drawn out, nothing is colder than all its surroundings. Polynomials can be.
            lowest = max(lowest, min(0.0, system.initial_rise, *system.wall_rises.values()))
        tops = {time: field.greatest() for time, field in self.snapshots.items()} | {hottest: highest}
        times = np.array(sorted(tops))
        missed = np.array([tops[time] for time in times]) - self._at_nodes(times)["max"]
        missed[(times < self._plain.settled) | (times == 0)] = 0
        self.thermometers = replace(self._plain, bounds=(lowest, highest), between_nodes=(times, missed))

    @property
    def scale(self) -> float:
        """The largest departure from ambient."""
        return max(map(abs, self.thermometers.bounds)) or 1.0

    def response(self, columns: Mapping[str, Array], moments: Sequence[float]) -> ThermalResponse:
        """The result, with the rows of `columns`. It also keeps the field at a coarser run's `moments`."""
        system, heat, run, ambient = self._system, self._heat, self._run, self._plain.ambient
        rows, areas = run.rows, heat.loads.points.areas
        heats = rows.heat.sum(axis=2) * areas
        made = heat.loads.load(run.integral(heat.loads.mixtures(rows.current_density * areas, heats)))
        made += run.duration * system.prescribed
        stored = system.store(self._rise(run.duration) - system.initial_rise)
        integral = heat.rise(run.integral(rows.amplitudes), run.duration)
        gauges = {name: columns[f"temperature_{name}_K"] - ambient for name in system.gauges}
        history = History(
            times=columns["time_s"],
            current=columns["current_A"],
            heat=columns["heat_W"],
            maximum=columns["temperature_max_K"] - ambient,
            minimum=columns["temperature_min_K"] - ambient,
            gauges=gauges,
            extreme_times=self.extreme_times,
            snapshots=self.snapshots,
            at_extremes=self._fields([t for t in (*self.extreme_times, *moments) if not self._is_early(t)]),
            steps=run.steps,
            factorisations=run.factorisations,
        )
        return ThermalResponse(
            ambient=ambient,
            rise=self.snapshots[run.duration],
            rise_min=self.thermometers.bounds[0],
            rise_max=self.thermometers.bounds[1],
            gauges={name: float(values[-1]) for name, values in gauges.items()},
            made=float(
                run.integral(heats.sum(axis=1) + rows.foil_heat + system.total(system.prescribed.sum()))
            ),
            lost=system.losses(integral, made - stored, run.duration),
            stored=float(system.total(stored.sum())),
            history=history,
        )

    def _is_early(self, time: float) -> bool:
        return time == 0 or time < self._plain.settled

    def _amplitudes(self, times: Array) -> Array:
        return self._run.interpolate(self._run.rows.amplitudes, np.minimum(times, self._run.duration))

    def _at_nodes(self, times: Array) -> dict[str, Array]:
        return self._plain(times, self._amplitudes(times))

    def _rise(self, time: float) -> Array:
        if time == 0:
            return np.full_like(self._heat.base, self._system.initial_rise)
        return self._heat.rise(self._amplitudes(np.array([time]))[0])

    def _fields(self, times: Sequence[float]) -> dict[float, Field]:
        return {time: self._system.field(self._rise(time)) for time in dict.fromkeys(times)}

    def _extreme(self, name: str, sign: int) -> tuple[float, float]:
        """The greatest (+1) or the least (-1) rise, between the nodes and the steps too, and its time."""

        def curve(times: Array) -> Array:
            return sign * self._at_nodes(times)[name]

        def value(time: float) -> float:
            if self._is_early(time):
                return float(self._at_nodes(np.array([time]))[name][0])
            field = self._system.field(self._rise(time))
            return field.greatest() if sign > 0 else least(field)

        rows = np.unique(self._run.rows.time)
        readings = curve(rows)
        scale = np.abs(readings).max()
        times, heights = summits(curve, rows, readings, 1e-7 * scale)
        # The nodes miss a little of each peak, so the highest at the nodes need not be the highest of all.
        rivals = times[:3][heights[:3] >= heights[0] - 0.01 * scale].tolist()
        return max(((value(time), time) for time in rivals), key=lambda peak: sign * peak[0])
