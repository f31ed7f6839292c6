"""The boundary layers at the two end tabs, which give the constants of the paper's Robin conditions.

Near an end, in units of turns, the unrolled model has the one parameter omega:
omega u'' = 2 u - (its two neighbours). The outer layer is the inner one mirrored, with the collectors
swapped, so 1 / beta = 1 / alpha + 1/2 at the same omega. A uniform strip of n turns with a tab at each
end therefore has the resistance (n + 1/alpha + 1/beta) / (2 omega + 1/2), which gives alpha.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array
from jellyroll.errors import InputError
from jellyroll.homogenised.network import NetworkSolver, control_edges, graded_grid
from jellyroll.homogenised.unrolled import two_lines

_LEAST, _MOST = 1e-4, 1e4  # outside these the layers span hundreds of turns, and follow their asymptotes


@dataclass(frozen=True, eq=False)
class LayerSolution:
    """The potentials against `rho`, in turns from the inner tab, scaled to a far-field slope of 1."""

    rho: Array
    positive: Array
    negative: Array


def solve_layer(omega: float, level: int = 1) -> LayerSolution:
    """The uniform strip, long enough for its two layers to be apart."""
    turns = math.ceil(6 + 8 * math.sqrt(omega) + 1 / math.sqrt(omega))
    turn = graded_grid([0, 1], math.sqrt(omega) / 4, min(1, max(1 / 16, math.sqrt(omega) / 16)), level)[:-1]
    rho = np.append(np.arange(turns)[:, None] + turn, turns)
    leaks = np.diff(control_edges(rho)), np.diff(control_edges(rho[: -len(turn)]))
    along = omega / np.diff(rho)
    network, (positive, negative) = two_lines(rho, len(turn), [along, leaks[0], along, leaks[1]])
    load, fixed = np.zeros(network.size), np.arange(network.size) == negative.nodes[0]
    load[positive.nodes[-1]] = 2 * omega + 0.5
    values = NetworkSolver(network, sparse.csr_array((network.size,) * 2), fixed).solve(load)
    return LayerSolution(rho, values[positive.nodes], values[negative.nodes])


@functools.lru_cache(maxsize=256)
def _offset(omega: float) -> float:
    """1 / alpha."""
    root = math.sqrt(omega)
    if omega > _MOST:
        return _offset(_MOST) + (root - math.sqrt(_MOST)) / 2
    if omega < _LEAST:  # spreading from a point: (B - ln(root) / 2 pi) / root + C, fitted at two omegas
        roots = np.sqrt([_LEAST, 4 * _LEAST])
        rest = np.array([_offset(_LEAST), _offset(4 * _LEAST)]) + np.log(roots) / (2 * np.pi * roots)
        b, c = np.polyfit(1 / roots, rest, 1)
        return float((b - math.log(root) / (2 * math.pi)) / root + c)
    coarse, fine = ((s.positive[-1] - s.rho[-1] - 0.5) / 2 for s in (solve_layer(omega, k) for k in (0, 1)))
    return float(fine + (fine - coarse) / 3)


def alpha(omega: float) -> float:
    """The constant in d(phi)/d(rho) = alpha phi at the inner tab."""
    if not 0 < omega < math.inf:
        raise InputError(f"omega must be a positive number, but is {omega}")
    return 1 / _offset(float(omega))


def beta(omega: float) -> float:
    """The constant in d(phi)/d(rho) = beta (1 - phi) at the outer tab."""
    return 1 / (1 / alpha(omega) + 0.5)


def rv_inner(omega: float) -> tuple[float, float]:
    """The slopes of RV's positive and negative potentials at the inner tab, over their sum."""
    a, root = alpha(omega), math.sqrt(omega + 0.25)
    split = 2 / root * (0.5 + 1 / a) * math.exp(1 / root)
    return a / 2 * (1 - split), a / 2 * (1 + split)


def rv_outer(omega: float) -> float:
    """The slope of RV's negative potential at the outer tab, over 1 minus that potential."""
    return beta(omega) / 2 - 1 / math.sqrt(omega + 0.25)
