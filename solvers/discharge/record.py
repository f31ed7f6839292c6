"""Collecting the rows of a run as it goes."""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.discharge import radau
from jellyroll.solvers.discharge.local import SOC
from jellyroll.solvers.discharge.model_warnings import RangeWatch
from jellyroll.solvers.discharge.run import Rows
from jellyroll.solvers.discharge.system import System


class Record:
    """The times, the shared unknowns and the reported states of every row so far."""

    def __init__(self, system: System) -> None:
        self._system, self._count = system, 0
        self._times: list[Array] = []
        self._shared: list[Array] = []
        self._reported: list[Array] = []
        self.starts: list[int] = []
        self.ranges = RangeWatch(system)

    def __len__(self) -> int:
        return self._count

    def add_instant(self, time: float, u: Array) -> None:
        """Add the row at the start of the run, or just after a jump."""
        self._add(np.array([time]), u[None])

    def add_step(self, start: float, end: float, nodes: Array) -> None:
        """Add the stages of a step that begins at the last row."""
        self.starts.append(self._count - 1)
        self._add(np.append(start + (end - start) * radau.NODES[1:3], end), nodes[1:])

    def rows(self) -> Rows:
        """All that was recorded, and what follows from it."""
        system, traits = self._system, self._system.traits
        time, shared, reported = (_joined(parts) for parts in (self._times, self._shared, self._reported))
        reported = system.gathered(reported)
        densities, voltage = shared[:, : system.points], shared[:, system.points]
        current = densities @ system.foils.areas
        return Rows(
            time=time,
            voltage=voltage,
            current=current,
            charge=self._accumulated(time, current),
            energy=self._accumulated(time, current * voltage),
            foil_heat=(densities @ system.drops.T * densities) @ system.foils.areas,
            amplitudes=shared[:, system.points + 1 :],
            current_density=densities,
            soc=reported[..., SOC],
            throughput=self._accumulated(time, abs(densities)),
            heat=reported[..., traits.heat],
            anode_potential=reported[..., -1] if traits.has_anode_potential else None,
        )

    def _add(self, times: Array, u: Array) -> None:
        system = self._system
        self._count += len(times)
        self._times.append(times)
        self.ranges.add(times, u)
        self._shared.append(u[:, : system.shared].copy())
        self._reported.append(system.parts(u).states[..., : system.traits.reported].copy())

    def _accumulated(self, time: Array, rates: Array) -> Array:
        """The integral of `rates` up to each row."""
        starts, gains = np.array(self.starts, np.intp), np.zeros_like(rates)
        stages = starts[:, None] + np.arange(1, 4)
        weights = np.diff(radau.INTEGRALS, axis=0, prepend=0.0)  # from each node to the next
        lengths = time[starts + 3] - time[starts]
        gains[stages] = np.einsum("s,ij,sj...->si...", lengths, weights, rates[stages])
        return np.cumsum(gains, axis=0, out=gains)


def _joined(parts: list[Array]) -> Array:
    """The parts as one array, which then stands for them in the list, so that they are not held twice."""
    parts[:] = [np.concatenate(parts)]
    return parts[0]
