"""What the integrator returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jellyroll.arrays import Array
from jellyroll.solvers.integration.series import TimeSeries
from jellyroll.solvers.local_models.interface import Traits
from jellyroll.solvers.results.discharge import StepResult

HOUR = 3600.0
BEFORE_FAILURE = 0.98  # the share of a failed run that is trusted, since the state may run away at its end


@dataclass(frozen=True)
class Failure:
    """Why a run stopped early, when, and at which of the points.

    Its `kind` is "bound" if the state left the range of its model, and otherwise "breakdown" or "stall".
    """

    time: float
    point: int
    cause: str
    kind: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Recorded:
    """The history of a run. Discharge is positive.

    `cell` has the "amplitudes" of the thermal modes, and columns of history.csv. A column that is an extreme
    holds each point that is ever that extreme. `local` has each output, and the whole "heat", at every point.
    """

    cell: TimeSeries
    local: TimeSeries
    overall: Mapping[str, Array]  # at each point: each heat's integral, and each map that is of the whole run
    current_products: Array  # the integral of J J^T, where J holds the points' currents
    warnings: tuple[str, ...]  # about the local model


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(Recorded):
    """That history, with how it ended and what it took."""

    traits: Traits
    area: float  # of all the points
    steps: Sequence[StepResult]
    ending: str
    failure: Failure | None
    hold_start: float | None
    factorisations: int

    @property
    def is_complete(self) -> bool:
        """Whether the run came to one of the ends that the case gives."""
        return self.failure is None

    @property
    def duration(self) -> float:
        """The time at which the run ended."""
        return float(self.cell.time[-1])

    @property
    def time_steps(self) -> int:
        """The number of accepted time steps."""
        return len(self.cell.starts)
