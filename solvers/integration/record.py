"""Collecting the rows of a run as it goes, and summing them up over the points."""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.integration import radau
from jellyroll.solvers.integration.model_warnings import RangeWatch, negative_heats
from jellyroll.solvers.integration.run import HOUR, Recorded
from jellyroll.solvers.integration.series import TimeSeries
from jellyroll.solvers.integration.system import System
from jellyroll.solvers.results.outputs import CURRENT_DENSITY, THROUGHPUT, Statistic


class Record:
    """The times, the shared unknowns and the outputs of every row so far."""

    def __init__(self, system: System) -> None:
        self._system, self._rows, self.time_steps, self._ranges = system, 0, 0, RangeWatch(system)
        self._times: list[Array] = []
        self._shared: list[Array] = []
        self._reported: list[Array] = []
        self._starts: list[int] = []

    def add(self, start: float, end: float, nodes: Array, *, after_jump: bool) -> None:
        """Add a time step. Its first node is the last row already, unless it comes `after_jump`."""
        system, first = self._system, 0 if after_jump or not self._rows else 1
        times = np.append(start + (end - start) * radau.NODES[:3], end)
        self._starts.append(self._rows - first)
        self._times.append(times[first:])
        self._shared.append(nodes[first:, : system.shared].copy())
        self._reported.append(system.parts(nodes[first:]).states[..., : system.traits.reported].copy())
        self._ranges.add(times, nodes)
        self._rows, self.time_steps = self._rows + 4 - first, self.time_steps + 1

    def finished(self) -> Recorded:
        """All that was recorded, and what follows from it. Collective."""
        system, traits, areas = self._system, self._system.traits, self._system.foils.areas
        time, shared, reported = (_joined(parts) for parts in (self._times, self._shared, self._reported))
        reported, densities = system.gathered(reported), shared[:, : system.points]
        at_points = {output.name: reported[..., traits.column(output)] for output in traits.outputs}
        at_points |= {CURRENT_DENSITY.name: densities, "heat": reported[..., traits.heat].sum(axis=2)}
        local = TimeSeries(time, np.array(self._starts, np.intp), at_points)

        voltage, current, currents = shared[:, system.points], densities @ areas, densities * areas
        columns = {
            "current_A": current,
            "terminal_voltage_V": voltage,
            "charge_Ah": local.accumulated(current) / HOUR,
            "energy_Wh": local.accumulated(current * voltage) / HOUR,
            "heat_foils_W": np.einsum("tp,tp->t", currents @ system.foils.impedance, currents),
            "amplitudes": shared[:, system.points + 1 :],
        }
        overall = {THROUGHPUT.name: local.integral(abs(densities)) / HOUR}
        for output in traits.outputs:
            rows = local[output.name]
            columns |= {name: _over_points(rows, areas, how) for how, name in output.columns.items()}
            if output.is_heat:
                overall[output.name] = local.integral(rows)
            elif output.mapped != "series":
                overall[output.name] = rows.min(axis=0) if output.mapped == "lowest" else rows[-1]
        return Recorded(
            cell=TimeSeries(time, local.starts, columns),
            local=local,
            overall=overall,
            current_products=(local.weights * currents.T) @ currents,
            warnings=(*traits.warnings, *self._ranges.warnings(), *negative_heats(traits, local)),
        )


def _over_points(rows: Array, areas: Array, statistic: Statistic) -> Array:
    """An extreme has a corner where it passes from point to point, so those points are all kept."""
    if statistic in ("min", "max"):
        return rows[:, np.unique(rows.argmin(axis=1) if statistic == "min" else rows.argmax(axis=1))]
    return rows @ areas / (areas.sum() if statistic == "mean" else 1.0)


def _joined(parts: list[Array]) -> Array:
    """The parts as one array. The list is emptied, so that they are not held twice."""
    whole = np.concatenate(parts)
    parts.clear()
    return whole
