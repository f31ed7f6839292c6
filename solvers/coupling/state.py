"""The electrical part of a discharge's result, from its run."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.layers import LAYERS, NEGATIVE, POSITIVE
from jellyroll.solvers.coupling.collectors import Collectors
from jellyroll.solvers.coupling.course import HOUR, Course, round_times
from jellyroll.solvers.coupling.samples import ACTIVE, BOTH, Grid, Samples
from jellyroll.solvers.coupling.temperatures import SNAPSHOTS
from jellyroll.solvers.discharge.run import Run
from jellyroll.solvers.results.discharge import Discharge, Failure, Lowest, Maps, Place

_MAP_HEIGHTS = 21


def discharge_state(
    run: Run, collectors: Collectors, course: Course, history: Mapping[str, Array]
) -> Discharge:
    """The result of `run`, which has this `history`."""
    rows, points = run.rows, collectors.points
    currents, by_point = rows.current_density * points.areas, run.integral(rows.heat) * points.areas[:, None]
    irreversible = by_point[:, np.not_equal(run.heat_sources, "reversible")].sum(axis=1)
    by_layer = np.zeros(4)
    for layer in ACTIVE:
        by_layer[layer] = irreversible @ points.share_in(layer)
    for layer, impedance in zip((POSITIVE, NEGATIVE), collectors.impedances, strict=True):
        by_layer[layer] = run.integral(np.einsum("tp,tp->t", currents @ impedance, currents))
    by_source = {"foils": by_layer[POSITIVE] + by_layer[NEGATIVE]}
    by_source |= dict(zip(run.heat_sources, by_point.sum(axis=0), strict=True))
    square, duration = float(run.integral(rows.current**2)) or np.inf, run.duration or np.inf
    resistance, is_steady = (
        float(by_layer.sum()) / square,
        np.ptp(rows.current) <= 1e-6 * abs(rows.current[0]),
    )
    current = float(rows.current[0] if is_steady else np.sqrt(square / duration))
    tabs = collectors.drops(run.integral(currents * rows.current[:, None]) / square)[1]
    failure = None
    if (stop := run.failure) is not None:
        failure = Failure(time=stop.time, place=_place(collectors, stop.point), cause=stop.cause)
    return Discharge(
        ending=run.ending,
        failure=failure,
        warnings=run.warnings,
        duration=run.duration,
        hold_start=run.hold_start,
        capacity=run.capacity,
        charge=float(rows.charge[-1]),
        energy=float(rows.energy[-1]),
        terminal_voltage=float(rows.voltage[-1]),
        heat_by_source={name: float(heat) for name, heat in by_source.items()},
        lowest_anode_potential=_lowest_anode_potential(run, collectors, history),
        maps=_maps(run, collectors),
        history=history,
        history_at=course,
        resistance=resistance,
        voltage=resistance * current,
        current=current,
        heat=float(sum(by_source.values())) / duration,
        heat_shares=by_layer / (by_layer.sum() or 1.0),
        tab_shares=tabs * [1 if tab.layer == POSITIVE else -1 for tab in collectors.unrolling.case.tabs],
        potential=collectors.potential(currents[-1], rows.voltage[-1]),
        heating=collectors.heating(currents[-1], rows.heat[-1].sum(axis=1) * points.areas),
    )


def _place(collectors: Collectors, point: int) -> Place | None:
    (layer, station, elevation), case = collectors.points.places[point], collectors.unrolling.case
    if layer == BOTH:
        return None
    return Place(
        layer=LAYERS[int(layer)],
        distance=float(collectors.foils[0].mesh.distance(station)),
        turn=float(station),
        height=float(elevation * case.cell.height) if case.is_3d else None,
    )


def _lowest_anode_potential(run: Run, collectors: Collectors, history: Mapping[str, Array]) -> Lowest | None:
    if run.rows.anode_potential is None:
        return None
    column, point = history["anode_potential_min_V"], int(run.rows.anode_potential.min(axis=0).argmin())
    time = float(history["time_s"][column.argmin()])
    return Lowest(value=float(column.min()), time=time, place=_place(collectors, point))


def _maps(run: Run, collectors: Collectors) -> Maps:
    case, points, rows = collectors.unrolling.case, collectors.points, run.rows
    elevations = np.linspace(0, 1, _MAP_HEIGHTS) if case.is_3d else np.array([0.5])
    samples = Samples.of(collectors.unrolling.geometry, Grid(np.zeros(1), None, 3), elevations)
    station = samples.station.copy()
    for layer in ACTIVE:  # each layer's first and last place move to its very ends
        first, last = np.flatnonzero(samples.layer == layer)[[0, -1]]
        station[first], station[last] = 0, collectors.unrolling.winding.layer_end(layer) - 1e-8
    samples, times = (
        replace(samples, station=station, elevations=elevations),
        round_times(run.duration, SNAPSHOTS),
    )
    shown = run.at(np.append(times, run.duration))

    lowest = [] if rows.anode_potential is None else [rows.anode_potential.min(axis=0)]
    values = np.vstack([shown.soc, shown.current_density, rows.throughput[-1] / HOUR, *lowest])
    soc, density, rest = np.split(
        points.interpolated(values, samples), [len(shown.time), 2 * len(shown.time)]
    )
    return Maps(
        layer=samples.layer,
        distance=collectors.foils[0].mesh.distance(samples.station),
        heights=elevations * case.cell.height,
        times=shown.time,
        soc=soc,
        current_density=density,
        throughput=rest[0],
        anode_potential=rest[1] if lowest else None,
    )
