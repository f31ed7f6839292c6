"""Intervals for a least-squares fit whose residuals are correlated in time.

The variance is the block jackknife's. Each test is cut into a few long stretches, and the linearised fit is
repeated without each stretch b in turn:

    shift_b = (H - H_b)^-1 g_b,    covariance = (B - 1) / B * sum of shift_b shift_b^T,

where H = J^T J, H_b is that stretch's part of it, and g_b = J_b^T r_b. That needs no model of the noise, and
allows for errors that sensors share. The interval is Student's, with B - 1 degrees of freedom.

See Kuensch, The jackknife and the bootstrap for general stationary observations, Ann. Statist. 17 (1989).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from jellyroll.arrays import Array, Indices

CONFIDENCE = 0.95
STRETCHES = 8  # of a test; more would be shorter than the residuals' memory, and fewer widen the intervals
_SINGULAR = 1e-3  # a combination of unit columns of J that is shorter than this is the differences' error
_INVOLVED = 0.05  # the least part that a parameter has in such a combination, if it is to count


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Half the width of each coordinate's interval, which may be infinite, and their correlations."""

    half_widths: Array
    correlations: Array


def stretch_of(time: Array, duration: float) -> Indices:
    """The stretch that each time lies in."""
    return np.minimum((STRETCHES * time / duration).astype(np.intp), STRETCHES - 1)


def uncertainty(jacobian: Array, residuals: Array, stretches: Indices, model_error: float) -> Uncertainty:
    """That of a fit with this weighted `jacobian` and `residuals`, whose rows lie in these `stretches`.

    `model_error` is the length of the error that the model's own numerics may add to the residuals.
    """
    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), np.finfo(float).eps)
    left, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
    is_seen = singular > _SINGULAR
    # In the coordinates of `basis`, H is the identity.
    basis, to_parameters = left[:, is_seen], right[is_seen].T / singular[is_seen] / sizes[:, None]
    residuals = residuals - basis @ (basis.T @ residuals)
    shifts = []
    for stretch in np.unique(stretches):
        own, errors = basis[stretches == stretch], residuals[stretches == stretch]
        rest = (1 + _SINGULAR**2) * np.eye(basis.shape[1]) - own.T @ own
        shifts.append(to_parameters @ np.linalg.solve(rest, own.T @ errors))
    count = len(shifts)
    spread = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * np.sqrt((count - 1) * np.var(shifts, axis=0))
    half_widths = np.hypot(spread, model_error * np.linalg.norm(to_parameters, axis=1))
    is_lost = (np.linalg.norm(right[~is_seen], axis=0) > _INVOLVED) | np.isnan(half_widths)

    # A few stretches give noisy correlations, so those are the ones of H^-1.
    root = right.T / np.maximum(singular, _SINGULAR / 10)
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return Uncertainty(np.where(is_lost, np.inf, half_widths), root @ root.T)
