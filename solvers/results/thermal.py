"""The thermal part of a solution. Temperatures are held as the rise above ambient."""

from collections.abc import Mapping
from dataclasses import dataclass

from jellyroll.arrays import Array
from jellyroll.solvers.results.field import Field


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
    """The rise above `ambient`, and the heat balance: in W if steady, in J over a transient run.

    In a transient run `rise` is the final state, and the extremes are those of the whole run.
    """

    ambient: float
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
