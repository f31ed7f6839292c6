"""What a charge or a discharge adds to the summary and the tables."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, LAYERS
from jellyroll.solvers.results.discharge import ENDINGS, Discharge, Maps

HOUR = 3600.0


def discharge_figures(run: Discharge) -> dict[str, Any]:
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


def discharge_details(run: Discharge, case: Case) -> dict[str, Any]:
    """The rest of what the summary says of the run."""
    profile, lowest = case.electrical.current_profile, run.lowest_anode_potential
    details = {
        "why_it_ended": ENDINGS[run.ending] if run.failure is None else str(run.failure),
        "failure": run.failure and asdict(run.failure),
        "hold_start_s": run.hold_start,
        "capacity_Ah": run.capacity / HOUR,
        "heat_by_source_J": dict(run.heat_by_source),
        "lowest_anode_potential": lowest and asdict(lowest),
        "profile_sign": profile and profile.sign_sentence,
    }
    return {name: value for name, value in details.items() if value is not None}


def history_columns(run: Discharge) -> dict[str, Any]:
    """The columns of `history.csv`. Those of a run that stopped early say so in every row."""
    columns: dict[str, Any] = dict(run.history)
    if not run.is_complete:
        columns["incomplete"] = np.ones(len(run.history["time_s"]))
    return columns


def _at_the_end(maps: Maps) -> dict[str, Array]:
    """Each map at the end of the run, by its name with a gap before the unit."""
    found = {
        "current_density{}_A_per_m2": maps.current_density[-1],
        "soc{}": maps.soc[-1],
        "throughput{}_Ah_per_m2": maps.throughput,
    }
    return (
        found if maps.anode_potential is None else found | {"anode_potential_min{}_V": maps.anode_potential}
    )


def foil_columns(maps: Maps, distance: Array) -> dict[str, Array]:
    """The final state of each active layer at half height, at the `distance` of each row of `foil.csv`."""
    columns = {}
    for name, values in _at_the_end(maps).items():
        for layer in (ACTIVE_1, ACTIVE_2):
            own = maps.layer == layer
            along = np.interp(distance, maps.distance[own], values[own, len(maps.heights) // 2])
            beyond = distance > maps.distance[own][-1] * (1 + 1e-6)
            columns[name.format(f"_{LAYERS[layer]}")] = np.where(
                beyond & (layer == ACTIVE_2), math.nan, along
            )
    return columns


def map_columns(maps: Maps) -> dict[str, Any]:
    """The columns of `maps.csv`, which has a row for each place and height."""
    count = len(maps.heights)
    columns = {
        "layer": np.repeat(np.array(LAYERS, dtype=object)[maps.layer], count),
        "distance_m": np.repeat(maps.distance, count),
        "z_m": np.tile(maps.heights, len(maps.layer)),
    }
    columns |= {name.format(""): values for name, values in _at_the_end(maps).items()}
    for name, series in (("soc{}", maps.soc), ("current_density{}_A_per_m2", maps.current_density)):
        columns |= {
            name.format(f"_at_{time:.10g}_s"): at for time, at in zip(maps.times[:-1], series, strict=False)
        }
    return columns
