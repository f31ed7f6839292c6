"""States that can run out, such as the electrolyte's concentration at the back of an electrode.

The equations go as the root or the logarithm of such a state, and have a corner where it is zero. Once a
step leaves it a little below zero, Newton's method fails at all but the shortest steps.
"""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.local_models.interface import Traits

_OF_REMAINDER = 0.1  # the error that a step may make, as a share of what is left
_EMPTY = 1e-5  # the share of its first value below which a state is not resolved; DFN is linear in it there
_LINEAR_FALL = 0.7  # a guess may fall in a straight line to this share of its start, and then decays
_MOST_FOLDS = 3.0  # by at most so many factors of e, since Newton's method recovers slowly from far below


class PositiveStates:
    """The states of a local model's own that change with time and start above zero."""

    def __init__(self, traits: Traits, tolerance: float) -> None:
        is_positive = traits.differential & (traits.start > 0)
        self._columns = traits.reported + np.flatnonzero(is_positive[traits.reported :])
        self._full, self._low = traits.start[self._columns], tolerance / _OF_REMAINDER

    def strictness(self, states: Array) -> Array | float:
        """The factor on the weight of each of a step's `states` that resolves what is left of it."""
        left = abs(states[..., self._columns]).min(axis=0) / self._full
        if not (left < self._low).any():
            return 1.0
        factors = np.ones(states.shape[1:])
        factors[:, self._columns] = np.maximum(self._low / (left + _EMPTY), 1)
        return factors

    def emptiest(self, states: Array) -> tuple[int, int, float]:
        """The point and the state with the least share left of its first value, and that share."""
        if not len(self._columns):
            return 0, 0, 1.0
        left = states[:, self._columns] / self._full
        point, which = np.unravel_index(left.argmin(), left.shape)
        return int(point), int(self._columns[which]), float(left.min())

    def keep_positive(self, guess: Array) -> None:
        """Bend the `guess` at the states of a step's nodes, so that a steep fall becomes a decay."""
        values = guess[..., self._columns]
        knee = _LINEAR_FALL * values[0]
        if (is_steep := (values < knee) & (knee > 0)).any():
            decayed = knee * np.exp(np.clip(values / knee - 1, -_MOST_FOLDS, 0))
            guess[..., self._columns] = np.where(is_steep, decayed, values)
