"""The few places at which the integrator looks for the hottest point, for a step that depends on it.

A mode with the rate r, under a load f that is switched on at time 0 and off at t_off, has the amplitude

    a(t) = a(0) exp(-r t) + f (E(t) - E(t - t_off)),    E(t) = (1 - exp(-r t)) / r.

Such states are formed for the least alike of a coarser run's loads, at many times. The node of the section
that is hottest in each is kept, at closely spaced heights. What those places miss enters the error estimate.
"""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.heat.discretisation import ThermalDiscretisation
from jellyroll.solvers.heat.extremes import far_apart
from jellyroll.solvers.heat.krylov import Combinations
from jellyroll.solvers.integration.condensed import ThermalModes

_LOADS, _STATES = 8, 60  # that are tried; the hottest place changes far less often than that
_TIMES = np.geomspace(1, 1e4, 9)  # s, from a hot spot's time scale to that of a large cell
_SWITCHED_OFF = (1.0, 0.9, 0.5)  # at these shares of the time
_HEIGHTS_PER_NODE = 4  # which leaves a sixteenth of what the nodes alone miss of a peak


def hot_spots(
    thermal: ThermalDiscretisation,
    base: Array,
    fields: Combinations,
    modes: ThermalModes,
    currents: Array,
    heats: Array,
) -> Array:
    """`ThermalModes.hot_spots`, for the `base` and the modes' `fields`. Collective, if `thermal` is.

    The run's points have about these `currents` and `heats`.
    """
    system, axis = thermal.system, thermal.axis
    columns = system.ohmic.shape[1] if axis.degree else 1
    in_roll = slice(None) if system.watched is None else system.watched[:, 0]
    base, basis = base.reshape(1, -1, columns), fields.fields.reshape(len(fields.fields), -1, columns)

    rows = np.zeros(0, np.intp)
    for state in _likely_states(modes, currents, heats):
        tops = (base[0] + fields(state).reshape(-1, columns))[:, : axis.size].max(axis=1)
        rows = np.union1d(rows, np.arange(len(tops))[in_roll][np.argsort(tops[in_roll])[-1:]])

    nodes = np.arange(axis.size)
    places = np.linspace(0, nodes[-1], _HEIGHTS_PER_NODE * nodes[-1] + 1)
    upward = axis.basis(np.interp(places, nodes, axis.nodes))
    rises = (
        np.vstack([base[:, rows], np.tensordot(fields.weights, basis[:, rows], 1)])[..., : axis.size]
        @ upward.T
    )
    spots = system.gather(np.ascontiguousarray(rises.reshape(len(rises), -1).T)).T
    spots[0] += system.thermal.ambient
    return spots


def _likely_states(modes: ThermalModes, currents: Array, heats: Array) -> Array:
    amplitudes = currents @ modes.current_modes.T
    loads = heats @ modes.at_points.T + np.einsum("mpq,tp,tq->tm", modes.foil_heating, amplitudes, amplitudes)
    loads, rates = loads[far_apart(loads, _LOADS)], np.maximum(modes.rates, np.finfo(float).tiny ** 0.5)
    for change, load in modes.varying.items():  # the surroundings may warm or cool beside any of them
        loads = np.vstack([loads, loads[:2] + change.largest * load, loads[:2] - change.largest * load])

    def gained(time: float) -> Array:
        return -np.expm1(-rates * time) / rates

    states = np.vstack(
        [
            modes.start * np.exp(-rates * time)
            + modes.prescribed * gained(time)
            + loads * (gained(time) - gained(time - share * time))
            for time in _TIMES
            for share in _SWITCHED_OFF
        ]
    )
    shapes = states / np.maximum(np.linalg.norm(states, axis=1, keepdims=True), np.finfo(float).tiny)
    return states[far_apart(shapes, _STATES)]
