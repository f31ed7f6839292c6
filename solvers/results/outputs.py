"""The named quantities that a run has at every point of the electrodes.

Histories, maps, error estimates, files and pictures all follow from these descriptions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

# How the points' values make a column of history.csv. A "total" is the integral over the electrodes' area.
type Statistic = Literal["mean", "min", "max", "total"]

MA_PER_CM2 = 0.1  # in one A/m2


@dataclass(frozen=True)
class Output:
    """A quantity with its `columns` of history.csv and, unless `mapped` is None, a map.

    The map shows the "final" value, the "lowest" of the run, or a "series" of times.
    """

    name: str
    words: str  # for labels
    columns: Mapping[Statistic, str] = field(default_factory=dict, compare=False)
    mapped: Literal["final", "lowest", "series"] | None = None
    heading: str = ""  # of its map's column, with {} where a layer or a time is named
    shown_in: tuple[float, str] = (1.0, "")  # the factor from SI to the unit of pictures, and that unit
    scale: float | None = 1.0  # what its errors are relative to; None for the largest value that it reaches
    is_heat: bool = False  # then it is in W/m2, and warms the cell

    @property
    def extremes(self) -> dict[Statistic, str]:
        """Those of its columns that are the value at a single point."""
        return {
            statistic: column for statistic, column in self.columns.items() if statistic in ("min", "max")
        }

    @property
    def label(self) -> str:
        """Its words with the unit of pictures."""
        return f"{self.words} ({self.shown_in[1]})" if self.shown_in[1] else self.words


def heat_source(name: str) -> Output:
    """One of the heats that a local model makes."""
    return Output(name, name, {"total": f"heat_{name}_W"}, is_heat=True)


SOC = Output(
    "soc",
    "state of charge",
    {"mean": "soc", "min": "soc_min", "max": "soc_max"},
    "series",
    "soc{}",
    (100, "%"),
)
ANODE_POTENTIAL = Output(
    "anode_potential",
    "lowest anode potential",
    {"min": "anode_potential_min_V"},
    "lowest",
    "anode_potential_min{}_V",
    (1e3, "mV vs Li/Li+"),
)
# These two are the integrator's own.
CURRENT_DENSITY = Output(
    "current_density", "current density", {}, "series", "current_density{}_A_per_m2", (MA_PER_CM2, "mA/cm²")
)
THROUGHPUT = Output(
    "throughput", "charge throughput", {}, "final", "throughput{}_Ah_per_m2", (MA_PER_CM2, "mAh/cm²")
)
REVERSIBLE = "reversible"  # the one heat that is no loss
