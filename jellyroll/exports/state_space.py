"""A state-space thermal model with few states, by Galerkin projection of the full heat equation.

The states span the uniform field, each input's steady response, and the leading POD modes of the step
responses. So the model conserves energy, has the exact steady states, and is stable with real poles. See
Antoulas, Approximation of Large-Scale Dynamical Systems (2005), chapter 9.

The hottest point moves, so no linear output can follow it. The model has outputs at a few *hot spots*
instead, of which the greatest stands for it. They are chosen from the nodes that are the hottest in the
case's own run, after a step of any one input, and after random sums of such steps.
"""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.exports.drive import HEAT, Drive
from jellyroll.exports.heat_equation import HeatEquation
from jellyroll.exports.modal import ModalModel
from jellyroll.solvers.heat.extremes import far_apart

_AIM = 5e-3  # of the temperature rise: what the states may miss, and what the hot spots may
_MIXED_WEIGHT = 0.25  # hot spots may miss four times as much in sums of steps, which put the hottest anywhere
_MOST_STATES = 40  # past which a model is no longer small
_MOST_HOT_SPOTS = 16
_MIXES = 200  # sums of steps; each costs a search of the whole field
_FROM_RUN = 100  # states of the run, the least alike, in which the field is searched too
_DEPENDENT = 1e-8  # a unit vector with no more than this outside a basis adds nothing to it


def reduce(equation: HeatEquation, run: Drive) -> tuple[ModalModel, Array]:
    """The smallest model that follows the `equation`. Its outputs are the gauges, and then the hot spots.

    With it come its relative errors: after a step of each input, and last after sums of steps.
    """
    times, gauges = equation.times, len(equation.gauged.C)
    step_states = equation.step_states()
    scales = np.ones((*step_states.shape[:2], 1))  # a step of temperature counts by its size
    scales[HEAT, :, 0] = np.abs(equation.hot_nodes(step_states[HEAT]).step_responses(times)[HEAT]).max(axis=1)
    mixes, in_run = _mixes(*step_states.shape[:2]), equation.run_states(run)
    searched = [
        *(step_states / scales),
        np.tensordot(mixes, step_states / scales),
        in_run[far_apart(in_run, _FROM_RUN)],
    ]
    large = equation.hot_nodes(np.vstack(searched))

    def trials(model: ModalModel) -> list[Array]:
        """The outputs after each input's step, and after the sums. Surroundings fall as well as rise."""
        steps = model.step_responses(times) / scales
        return [
            steps[HEAT],
            *(np.vstack([step, -step]) for step in steps[HEAT + 1 :]),
            np.tensordot(mixes, steps),
        ]

    def own_run(model: ModalModel) -> Array:
        return model.response(run)[run.times >= times[0]]

    (*steps, mixed), expected = trials(large), own_run(large)
    rise = np.abs(expected).max(initial=0) or 1.0
    spots = _hot_spots(np.vstack([expected / rise, *steps, _MIXED_WEIGHT * mixed])[:, gauges:])
    rows = [*range(gauges), *(gauges + spot for spot in spots)]

    def suffices(model: ModalModel) -> bool:
        if np.abs(np.vstack(trials(model)[:-1]) - np.vstack(steps)[:, rows]).max() > _AIM:
            return False
        return bool(np.abs(own_run(model) - expected[:, rows]).max(initial=0) <= _AIM * rise)

    (fewest, basis), chosen = _basis(large, times, scales), large.with_outputs(rows)
    models = (chosen.projected(basis[:, :count]) for count in range(fewest, basis.shape[1]))
    model = next(filter(suffices, models), chosen.projected(basis))
    pairs = zip(trials(model), [*steps, mixed], strict=True)
    return model, np.array(
        [np.abs(with_hottest(a, gauges) - with_hottest(b, gauges)).max() for a, b in pairs]
    )


def with_hottest(outputs: Array, gauges: int) -> Array:
    """For each row, the greatest of the outputs that follow the `gauges`, and then the gauges."""
    return np.column_stack([outputs[:, gauges:].max(axis=1), outputs[:, :gauges]])


def _mixes(inputs: int, times: int) -> Array:
    """The weights of the steps, by input and age, in each sum: one of the heat, and two of the surroundings.

    The largest is 1. Each step's age is drawn alone, so they include pulses.
    """
    random, each = np.random.default_rng(0), np.arange(_MIXES)
    weights = np.zeros((_MIXES, inputs, times))
    weights[each, HEAT, random.integers(times, size=_MIXES)] = random.uniform(0, 1, _MIXES)
    for _ in range(2 if inputs > 1 else 0):
        which, age = random.integers(HEAT + 1, inputs, _MIXES), random.integers(times, size=_MIXES)
        weights[each, which, age] += random.uniform(-1, 1, _MIXES)
    return weights / np.abs(weights).max(axis=(1, 2), keepdims=True)


def _hot_spots(situations: Array) -> list[int]:
    """A few columns of which one is nearly the greatest in each row. Each is the one that helps most."""
    shortfalls, chosen = situations.max(axis=1, keepdims=True) - situations, list[int]()
    while len(chosen) < _MOST_HOT_SPOTS and (not chosen or shortfalls[:, chosen[-1]].max() > _AIM):
        chosen.append(int(np.square(shortfalls).sum(axis=0).argmin()))
        shortfalls = np.minimum(shortfalls, shortfalls[:, chosen[-1:]])
    return chosen


def _basis(large: ModalModel, times: Array, scales: Array) -> tuple[int, Array]:
    """Orthonormal columns in the order of their use, and how many of them every model must have."""
    decays = large.rates > 0
    steady = large.B * decays[:, None] / np.where(decays, large.rates, 1.0)[:, None]
    needed = np.column_stack([large.uniform, *np.eye(len(decays))[~decays], *steady.T[steady.any(axis=0)]])
    basis, sizes, _ = np.linalg.svd(needed / np.linalg.norm(needed, axis=0), full_matrices=False)
    basis = basis[:, sizes > _DEPENDENT]
    snapshots = (large.step_states(times) / scales).reshape(-1, len(decays)).T
    modes, sizes, _ = np.linalg.svd(snapshots - basis @ (basis.T @ snapshots), full_matrices=False)
    room = max(_MOST_STATES - basis.shape[1], 0)
    modes = modes[:, sizes > _DEPENDENT * np.linalg.norm(snapshots)][:, :room]
    return basis.shape[1], np.linalg.qr(np.hstack([basis, modes]))[0]
