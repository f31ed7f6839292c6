"""The amplitudes of independent modes over a run: a' + rate a = V(t)^2 ohmic + prescribed + g(t) varying.

Only the state at the start of each chunk of steps is kept, so memory does not grow with steps x modes.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.solvers.heat.rules import Rule
from jellyroll.solvers.heat.surroundings import TemperatureChange
from jellyroll.solvers.heat.time_grid import TimeGrid

_BLOCK = 64  # time steps; the recurrence runs through all such blocks at once, so that NumPy does the looping
_CHUNK = _BLOCK * _BLOCK
_END, _MEAN = 0, 1  # a rule's two sets of weights


class Trajectory:
    """The states, which are rows of amplitudes. `sample` holds a sample that spans those that occur.

    `loads` has the rows ohmic and prescribed, and one for each of the `changes`, which are linear in a step.
    """

    def __init__(
        self,
        steps: TimeGrid,
        rule: Rule,
        rates: Array,
        loads: Array,
        start: Array,
        changes: Sequence[TemperatureChange] = (),
    ) -> None:
        self.steps, self._rule, self._rates = steps, rule, rates
        (self._ohmic, self._prescribed), self._varying = loads[:2], list(zip(changes, loads[2:], strict=True))
        self._checkpoints, self._cached = [start], (-1, start[None])
        sample, stride = [], 1 + len(steps.before) // _CHUNK
        for _, states in self._chunks():
            self._checkpoints.append(states[-1].copy())
            sample.append(states[np.r_[0 : len(states) : stride, states.argmax(0), states.argmin(0)]])
        self.sample: Array = np.concatenate(sample)
        self.final: Array = self._checkpoints[-1]

    def read(self, reading: Callable[[Array], Array], times: Array | None = None) -> Array:
        """A `reading` of the states, row by row: at rising `times`, or at the start and each step's end."""
        if times is None:
            return np.concatenate([reading(states[part.start > 0 :]) for part, states in self._chunks()])
        step = np.searchsorted(self.steps.times[1:-1], times)
        groups = np.split(np.arange(len(times)), np.flatnonzero(np.diff(step // _CHUNK)) + 1)
        return np.concatenate([reading(self._within(step[group], times[group])) for group in groups])

    def at(self, time: float) -> Array:
        """The state at one time."""
        return self.read(lambda states: states, np.array([time]))[0]

    def integral(self) -> Array:
        """The integral of each amplitude over the run."""
        total = np.zeros_like(self.final)
        for part, states in self._chunks():
            lengths = self.steps.lengths[part]
            kept, added = self._weights(_MEAN, part, lengths, self.steps.after[part])
            total += lengths @ (kept * states[:-1] + added)
        return total

    def _chunks(self) -> Iterator[tuple[slice, Array]]:
        for first in range(0, len(self.steps.before), _CHUNK):
            yield slice(first, first + _CHUNK), self._states(first // _CHUNK)

    def _states(self, chunk: int) -> Array:
        """The state at the start of a chunk, and after each of its steps."""
        if self._cached[0] != chunk:
            part, steps = slice(chunk * _CHUNK, (chunk + 1) * _CHUNK), self.steps
            kept, added = self._weights(_END, part, steps.lengths[part], steps.after[part])
            self._cached = chunk, _recurrence(self._checkpoints[chunk], kept, added)
        return self._cached[1]

    def _within(self, step: Indices, times: Array) -> Array:
        """The states at `times`, each inside its `step`. The steps are of one chunk."""
        steps = self.steps
        elapsed, before = times - steps.times[step], steps.before[step]
        reached = before + (steps.after[step] - before) * elapsed / steps.lengths[step]
        kept, added = self._weights(_END, step, elapsed, reached)
        return kept * self._states(step[0] // _CHUNK)[step % _CHUNK] + added

    def _weights(
        self, which: int, step: slice | Indices, lengths: Array, after: Array
    ) -> tuple[Array, Array]:
        """For each step and mode, the share of the start value that is kept, and what the load adds.

        Each step is followed for one of `lengths`, until the voltage is `after`.
        """
        starts, before = self.steps.times[:-1][step], self.steps.before[step]
        distinct, index = np.unique(lengths, return_inverse=True)
        kept, *weights = self._rule(distinct[:, None] * self._rates)[which]
        weights = [distinct[:, None] * weight for weight in weights]
        rise = after - before
        added = (weights[0] * self._prescribed)[index]
        for weight, power in zip(weights, (before**2, 2 * before * rise, rise**2), strict=True):
            added += power[:, None] * (weight * self._ohmic)[index]
        for change, load in self._varying:
            first, slope = change.line(starts, starts + self.steps.lengths[step] / 2)
            added += (
                first[:, None] * weights[0][index] + (slope * lengths)[:, None] * weights[1][index]
            ) * load
        return kept[index], added


def _recurrence(start: Array, kept: Array, added: Array) -> Array:
    """x[0] = start and x[n + 1] = kept[n] x[n] + added[n]. Blocks of steps advance side by side."""
    count, modes = kept.shape
    padding, shape = ((0, -count % _BLOCK), (0, 0)), ((count + _BLOCK - 1) // _BLOCK, _BLOCK, modes)
    kept, added = (np.pad(part, padding).reshape(shape).swapaxes(0, 1).copy() for part in (kept, added))
    for step in range(1, _BLOCK):
        added[step] += kept[step] * added[step - 1]
        kept[step] *= kept[step - 1]
    starts = [start]
    for block_kept, block_added in zip(kept[-1, :-1], added[-1, :-1], strict=True):
        starts.append(block_kept * starts[-1] + block_added)
    states = (kept * starts + added).swapaxes(0, 1).reshape(shape[0] * _BLOCK, modes)
    return np.vstack([start, states[:count]])
