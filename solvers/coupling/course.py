"""The columns of a discharge's history, at any times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.coupling.points import Points
from jellyroll.solvers.discharge.run import Run

type Side = Literal["before", "after"]

_ROUND_STEPS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600)  # s
_AT_ONCE = 4096  # rows
HOUR = 3600.0


def round_times(duration: float, fewest: int) -> Array:
    """At least `fewest` times from 0 that are a round number of seconds or minutes apart, before the end."""
    if not duration:
        return np.zeros(0)
    longest = duration / fewest
    decade = 10.0 ** np.floor(np.log10(longest if longest < 1 else longest / HOUR))
    steps = np.multiply((1, 2, 5), decade * (1 if longest < 1 else HOUR))
    step = max(s for s in (_ROUND_STEPS if 1 <= longest < HOUR else steps) if s <= longest * (1 + 1e-12))
    return np.round(step * np.arange(np.ceil(duration / step - 1e-9)), 12 - int(np.log10(duration)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Thermometers:
    """Rises that are linear in the modes: a first row, plus the amplitudes times the other rows."""

    ambient: float
    nodes: Array  # those that are ever the hottest or the coldest
    gauges: Mapping[str, Array]
    initial: float
    # A wall at another temperature starts a layer thinner than any mesh. Until the time `settled`, the
    # "max" and the "min" are therefore kept `at_start` within the ranges that the walls allow.
    at_start: Mapping[str, tuple[float, float]]
    settled: float
    bounds: tuple[float, float] = (-np.inf, np.inf)  # the lowest and the highest rise of the whole run
    # Some times, and how far the peak then lies above the hottest node.
    between_nodes: tuple[Array, Array] = (np.zeros(1), np.zeros(1))

    def __call__(self, times: Array, amplitudes: Array) -> dict[str, Array]:
        """The "max" and the "min" rise, and that of each gauge."""
        rises, early = self.nodes[0] + amplitudes @ self.nodes[1:], (times < self.settled) | (times == 0)
        rises[times == 0] = self.initial
        found = {"max": rises.max(axis=1) + np.interp(times, *self.between_nodes), "min": rises.min(axis=1)}
        for name, allowed in self.at_start.items():
            found[name] = np.where(early, found[name].clip(*allowed), found[name]).clip(*self.bounds)
        for name, gauge in self.gauges.items():
            found[name] = np.where(times == 0, self.initial, gauge[0] + amplitudes @ gauge[1:])
        return found


class Course:
    """Reads a run. `prescribed` is the heat, in W, of the case's own sources."""

    def __init__(
        self, run: Run, points: Points, thermometers: Thermometers | None, prescribed: float
    ) -> None:
        self._run, self._areas, self._thermometers, self._prescribed = (
            run,
            points.areas,
            thermometers,
            prescribed,
        )

    def __call__(self, times: Array, side: Side = "after") -> dict[str, Array]:
        """The columns of `history.csv` at `times`. At a jump of the current, `side` chooses."""
        parts = [self._columns(part, side) for part in np.array_split(times, 1 + len(times) // _AT_ONCE)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def history(self, tolerance: float, more: Array) -> dict[str, Array]:
        """Rows at round times, at each step's end, at `more` times, and twice where the current jumps.

        A step also keeps its inner rows if its voltage strays from a straight line by part of `tolerance`.
        """
        run, (time, voltage) = self._run, (self._run.rows.time, self._run.rows.voltage)
        nodes = run.starts[:, None] + np.arange(4)
        shares = (time[nodes] - time[nodes[:, :1]]) / np.maximum(
            np.ptp(time[nodes], axis=1, keepdims=True), 1e-300
        )
        chords = voltage[nodes[:, :1]] + shares * (voltage[nodes[:, 3:]] - voltage[nodes[:, :1]])
        bent = np.abs(voltage[nodes] - chords).max(axis=1, initial=0) > tolerance / 10
        own = np.unique(np.r_[0, run.duration, time[nodes[:, 3]], time[nodes[bent]].ravel(), more])
        even = round_times(run.duration, 300)
        nearest = own[np.rint(np.interp(even, own, np.arange(len(own)))).astype(np.intp)]
        before = self(np.union1d(own, even[np.abs(even - nearest) > 1e-10 * run.duration]), "before")
        after, places = self(run.jumps), np.searchsorted(before["time_s"], run.jumps, side="right")
        return {name: np.insert(values, places, after[name]) for name, values in before.items()}

    def _columns(self, times: Array, side: Side) -> dict[str, Array]:
        rows, areas = self._run.at(times, side), self._areas
        heats = areas @ rows.heat
        columns = {
            "time_s": rows.time,
            "current_A": rows.current,
            "terminal_voltage_V": rows.voltage,
            "soc": rows.soc @ areas / areas.sum(),
            "soc_min": rows.soc.min(axis=1),
            "soc_max": rows.soc.max(axis=1),
            "charge_Ah": rows.charge / HOUR,
            "energy_Wh": rows.energy / HOUR,
        }
        if self._thermometers is not None:
            for name, rise in self._thermometers(rows.time, rows.amplitudes).items():
                columns[f"temperature_{name}_K"] = self._thermometers.ambient + rise
        columns["heat_W"] = heats.sum(axis=1) + rows.foil_heat + self._prescribed
        columns["heat_foils_W"] = rows.foil_heat
        columns |= {
            f"heat_{name}_W": heat for name, heat in zip(self._run.heat_sources, heats.T, strict=True)
        }
        if rows.anode_potential is not None:
            columns["anode_potential_min_V"] = rows.anode_potential.min(axis=1)
        return columns
