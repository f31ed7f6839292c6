"""The thermal part of a solution. Temperatures are held as the rise above ambient."""

from collections.abc import Mapping
from dataclasses import dataclass

from jellyroll.arrays import Array
from jellyroll.solvers.results.field import Field


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """A transient run: the `columns` of history.csv, and the whole field of the rise at a few times."""

    columns: Mapping[str, Array]
    extreme_times: tuple[float, float]  # of the highest and of the lowest temperature
    snapshots: Mapping[float, Field]  # evenly spread over the run
    at_extremes: Mapping[float, Field]  # at the extreme times of this run and of a coarser one
    steps: int
    factorisations: int

    @property
    def peak_time(self) -> float:
        """The time of the highest temperature."""
        return self.extreme_times[0]


@dataclass(frozen=True, eq=False)
class ThermalResponse:
    """The rise above `ambient`, and the heat balance: in W if steady, in J over a transient run.

    In a transient run `rise` is the final state, and the extremes are those of the whole run.
    """

    ambient: float
    rise: Field
    rise_min: float
    rise_max: float
    gauges: Mapping[str, float]  # the rise of the "mean" over the roll, of the "surface" and of each probe
    made: float
    lost: Mapping[str, float]
    stored: float = 0.0
    history: History | None = None
    solver_error: float = 0.0  # of iterations and of the reduced basis, relative to the peak rise

    @property
    def snapshots(self) -> Mapping[float, Field]:
        """The rise at a few times; in a steady run, at time 0."""
        return {0.0: self.rise} if self.history is None else self.history.snapshots

    @property
    def fields(self) -> Mapping[float, Field]:
        """The rise at every time at which it was kept."""
        return {**self.snapshots, **(self.history.at_extremes if self.history else {})}

    @property
    def flows(self) -> dict[str, float]:
        """The heat that leaves by each way, in W; over a transient run, its mean."""
        duration = float(self.history.columns["time_s"][-1]) if self.history else 1.0
        return {name: heat / (duration or 1.0) for name, heat in self.lost.items()}

    @property
    def scale(self) -> float:
        """The largest departure from ambient, in the roll or on its can. Errors are relative to it."""
        return max(abs(self.rise_min), abs(self.rise_max), abs(self.gauges.get("surface", 0.0))) or 1.0
