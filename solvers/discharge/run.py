"""The history of a charge or a discharge, which can be read at any time."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.solvers.discharge import radau

type Ending = Literal["min_voltage", "max_voltage", "hold_until_current", "duration", "profile", "failure"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    """The state at some times, in SI, with the times along each array's first axis. Discharge is positive."""

    time: Array
    voltage: Array  # between the terminals
    current: Array
    charge: Array  # delivered so far, in A s
    energy: Array  # delivered so far, in J
    foil_heat: Array  # of the foils and leads, in W
    amplitudes: Array  # (times, modes)
    current_density: Array  # (times, points), in A/m2
    soc: Array  # (times, points)
    throughput: Array  # (times, points): the integral of the current density's size, in A s/m2
    heat: Array  # (times, points, sources), in W/m2 of active layer
    anode_potential: Array | None  # (times, points): the lowest through the anode, against lithium


@dataclass(frozen=True)
class Failure:
    """Why a run stopped early, when, and at which of the points."""

    time: float
    point: int
    cause: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """The rows that the integrator computed, three a step. Where the current jumps, a time is repeated."""

    rows: Rows
    starts: Indices  # the row at which each step starts; its stages are the next three
    heat_sources: tuple[str, ...]
    capacity: float  # of the whole cell, in A s; passing it in an hour is 1C
    ending: Ending
    failure: Failure | None
    warnings: tuple[str, ...]  # about the local model
    hold_start: float | None  # when the voltage hold began, if it did
    rejected_steps: int
    factorisations: int
    evaluations: int  # of the local models, each at all the points

    @property
    def is_complete(self) -> bool:
        """Whether the run came to one of the ends that the case gives."""
        return self.failure is None

    @property
    def duration(self) -> float:
        """The time at which the run ended."""
        return float(self.rows.time[-1])

    @property
    def steps(self) -> int:
        """The number of accepted steps."""
        return len(self.starts)

    @property
    def jumps(self) -> Array:
        """The times at which the current jumps."""
        return self.rows.time[self.starts[1:][np.diff(self.starts) > 3]]

    def at(self, times: Array, side: Literal["before", "after"] = "after") -> Rows:
        """The state at `times` within the run, as accurate as the rows. `side` chooses at a jump."""
        times = np.clip(times, 0.0, self.duration)
        columns = {field.name: getattr(self.rows, field.name) for field in fields(Rows)}
        read = {name: None if x is None else self.interpolate(x, times, side) for name, x in columns.items()}
        return Rows(**read | {"time": times})  # type: ignore[arg-type]

    def interpolate(self, values: Array, times: Array, side: Literal["before", "after"] = "after") -> Array:
        """Any quantity that has `values` at the rows, at `times` within the run."""
        if not self.steps:
            return values[np.zeros(len(times), np.intp)]
        begins = self.rows.time[self.starts]
        steps = np.maximum(np.searchsorted(begins, times, "right" if side == "after" else "left") - 1, 0)
        first = self.starts[steps]
        lengths = np.maximum(self.rows.time[first + 3] - begins[steps], np.finfo(float).tiny)
        weights = radau.interpolation(np.clip(times - begins[steps], 0, lengths) / lengths)
        weights = weights.reshape(len(times), 4, *[1] * (values.ndim - 1))
        start = values[first]
        return start + sum(weights[:, node] * (values[first + node] - start) for node in (1, 2, 3))

    def integral(self, values: Array) -> Array:
        """The integral over the run of any quantity that has `values` at the rows.

        This is the integrator's own rule, so that its balances of charge and of heat close.
        """
        weights, time = np.zeros(len(self.rows.time)), self.rows.time
        lengths = time[self.starts + 3] - time[self.starts]
        weights[self.starts[:, None] + np.arange(1, 4)] = lengths[:, None] * radau.INTEGRALS[-1]
        return np.tensordot(weights, values, 1)
