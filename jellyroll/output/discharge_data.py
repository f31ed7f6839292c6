"""What a charge or a discharge adds to the summary and the tables."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, LAYERS
from jellyroll.solvers.results.discharge import ENDINGS, Discharge, Maps
from jellyroll.solvers.results.solution import Solution

HOUR = 3600.0


@dataclass(frozen=True, kw_only=True)
class Additions:
    """What a solution adds to the files of an Ohmic cell, which itself adds nothing."""

    figures: dict[str, Any] = field(default_factory=dict)  # that open the summary
    details: dict[str, Any] = field(default_factory=dict)  # further on in it
    in_history: dict[str, Array] = field(default_factory=dict)  # further columns
    along_foil: Callable[[Array], dict[str, Array]] = lambda distance: {}  # likewise
    tables: dict[str, Callable[[], dict[str, Any]]] = field(default_factory=dict)  # further files, by name


def additions(solution: Solution) -> Additions:
    """Those of `solution`."""
    if (run := solution.discharge) is None:
        return Additions()
    return Additions(
        figures=_figures(run),
        details={"discharge": _details(run, solution.case)},
        in_history={} if run.is_complete else {"incomplete": np.ones(len(run.history["time_s"]))},
        along_foil=partial(_foil_columns, run.maps),
        tables={"maps.csv": partial(_map_columns, run.maps)},
    )


def _figures(run: Discharge) -> dict[str, Any]:
    """The headline figures."""
    figures = {
        "complete": run.is_complete,
        "ending": run.ending,
        "duration_s": run.duration,
        "terminal_voltage_V": run.terminal_voltage,
        "charge_Ah": run.charge / HOUR,
        "energy_Wh": run.energy / HOUR,
        **{name: float(run.history[name][-1]) for name in ("soc", "soc_min", "soc_max")},
    }
    if run.lowest_anode_potential is not None:
        figures["anode_potential_min_V"] = run.lowest_anode_potential.value
    return figures


def _details(run: Discharge, case: Case) -> dict[str, Any]:
    """The rest of what the summary says of the run."""
    profile, lowest = case.electrical.current_profile, run.lowest_anode_potential
    details = {
        "why_it_ended": ENDINGS[run.ending] if run.failure is None else str(run.failure),
        "failure": run.failure and asdict(run.failure),
        "hold_start_s": run.hold_start,
        "capacity_Ah": run.capacity / HOUR,
        "soc_capacity_Ah": run.soc_capacity / HOUR,
        "profile_left_s": profile_left(run, case),
        "heat_by_source_J": dict(run.heat_by_source),
        "lowest_anode_potential": lowest and asdict(lowest),
        "profile_sign": profile and profile.sign_sentence,
    }
    return {name: value for name, value in details.items() if value is not None}


def profile_left(run: Discharge, case: Case) -> float | None:
    """How many seconds of the current profile were not reached, if there is one and the run ended sooner."""
    profile = case.electrical.current_profile
    if profile is None or run.ending == "profile":
        return None
    left = profile.time[-1] - profile.time[0] - run.duration
    return left if left > 1e-9 * run.duration else None


def _foil_columns(maps: Maps, distance: Array) -> dict[str, Array]:
    """The final state of each active layer at half height, at the `distance` of each row of `foil.csv`."""
    columns = {}
    for output in maps.values:
        name, values = output.heading, maps.final(output)
        for layer in (ACTIVE_1, ACTIVE_2):
            own = maps.layer == layer
            along = np.interp(distance, maps.distance[own], values[own, len(maps.heights) // 2])
            beyond = distance > maps.distance[own][-1] * (1 + 1e-6)
            columns[name.format(f"_{LAYERS[layer]}")] = np.where(
                beyond & (layer == ACTIVE_2), math.nan, along
            )
    return columns


def _map_columns(maps: Maps) -> dict[str, Any]:
    """The columns of `maps.csv`, which has a row for each place and height."""
    count = len(maps.heights)
    columns = {
        "layer": np.repeat(np.array(LAYERS, dtype=object)[maps.layer], count),
        "distance_m": np.repeat(maps.distance, count),
        "z_m": np.tile(maps.heights, len(maps.layer)),
    }
    columns |= {output.heading.format(""): maps.final(output) for output in maps.values}
    for output in (output for output in reversed(list(maps.values)) if output.mapped == "series"):
        earlier = zip(maps.times[:-1], maps.values[output], strict=False)
        columns |= {output.heading.format(f"_at_{time:.10g}_s"): values for time, values in earlier}
    return columns
