"""The interpolated tables in a PyBaMM model, which CasADi cannot expand into arithmetic."""

from collections.abc import Iterator
from typing import Any

import casadi
import numpy as np
from numpy.polynomial import polynomial

from jellyroll.arrays import Array
from jellyroll.solvers.discharge.pybamm_setup import import_pybamm

_FITTED, _CHECKED = np.array([0.05, 0.35, 0.65, 0.95]), np.array([0.01, 0.5, 0.99])  # shares of a piece


class Tables:
    """Makes each table a function of its own. `curves` has those of one argument, for `Formula.of`."""

    def __init__(self) -> None:
        self.curves: dict[str, list[float]] = {}
        self._visited: set[Any] = set()
        self._count = 0

    def within(self, symbol: Any) -> Iterator[Any]:
        """The tables in an expression that have not been met yet, the innermost first."""
        if symbol not in self._visited:
            self._visited.add(symbol)
            for child in symbol.children:
                yield from self.within(child)
            if isinstance(symbol, import_pybamm().Interpolant):
                yield symbol

    def looked_up(self, table: Any, arguments: list[Any]) -> Any:
        """The table at CasADi's `arguments`, as a call for each of their rows."""
        pybamm, point = import_pybamm(), casadi.MX.sym("x", len(arguments))
        scalar = table.create_copy([pybamm.StateVector(slice(i, i + 1)) for i in range(len(arguments))])
        count = max(argument.numel() for argument in arguments)
        points = casadi.horzcat(*(argument + casadi.DM.zeros(count) for argument in arguments))
        value, name, self._count = scalar.to_casadi(y=point), f"table_{self._count}", self._count + 1
        function = casadi.Function(name, [point], [value], {"never_inline": True})
        if len(arguments) == 1 and (curve := _cubics(function, np.unique(table.x[0]))) is not None:
            self.curves[name] = curve.tolist()
        return casadi.vertcat(*(function(points[row, :].T) for row in range(count)))


def _cubics(function: Any, knots: Array) -> Array | None:
    """The number of pieces, the origin of each, and their coefficients. None unless each is a cubic.

    The first piece runs back from the first of the `knots`, and the last runs on from the last.
    """
    if len(knots) < 2:
        return None
    origins, gaps = np.r_[knots[0], knots], np.diff(knots)
    lengths = np.r_[-gaps[0], gaps, gaps[-1]]

    def sampled(shares: Array) -> Array:
        places = origins + shares[:, None] * lengths
        return np.reshape(function(places.reshape(1, -1)).full(), places.shape)

    fitted = sampled(_FITTED)
    in_shares = np.linalg.solve(polynomial.polyvander(_FITTED, 3), fitted)
    missed = polynomial.polyvander(_CHECKED, 3) @ in_shares - sampled(_CHECKED)
    if not np.all(np.abs(missed) <= 1e-10 * np.abs(fitted).max(axis=0)):
        return None
    # Round-off in a power that the table lacks would grow beyond its ends.
    in_shares[np.abs(in_shares) < 1e-13 * np.abs(fitted).max(axis=0)] = 0
    return np.r_[len(origins), origins, (in_shares / lengths ** np.arange(4)[:, None]).T.ravel()]
