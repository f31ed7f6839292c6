"""One time step of the Radau IIA method: simplified Newton iteration on its stages, and its error.

See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. It is written here, and not
taken from SUNDIALS, in order to use the structure of `system.py`. On the same sheet of SPMe models at equal
error, a whole run is 4.8 times as fast as PyBaMM's own (`discharge-peer` in docs/performance.md).
"""

import math

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.integration import radau
from jellyroll.solvers.integration.norm import Norm
from jellyroll.solvers.integration.system import Control, Jacobian, Linearised, System

_NEWTON_SHARE = 0.03  # of the tolerance, so that the iteration's error stays far below the time step's own
_MOST_ITERATIONS = 20  # past which a shorter time step is cheaper
_MOST_TO_SETTLE = 50  # iterations after a jump, where there is no shorter time step to fall back on
_DAMPINGS = 0.5 ** np.arange(12)  # the shares of a correction that are tried there, in turn
_SLOW = 0.2  # the contraction of Newton's method past which the Jacobian is renewed
_REUSE = 1.15  # the ratio of step lengths within which old factors still converge quickly
_INSTANT = 1e-12  # s; a step so short that only algebraic states move
_BRIEF = 1.0  # s; an error in the heat counts in full only if it lasts this long
_CHECKS = np.array([0.4, 0.85])  # the shares of a step, between its stages, at which the error is measured
_AT_CHECKS, _SLOPES_AT_CHECKS = radau.interpolation(_CHECKS), radau.differentiation(_CHECKS)


class Stepper:
    """Steps of the coupled system. A step is u at its four nodes, of the shape (4, size)."""

    control: Control  # the caller sets it, and calls `forget` if the equation is of another form

    def __init__(self, system: System, tolerance: float) -> None:
        self.system, self.tolerance, self.norm = system, tolerance, Norm(system, tolerance)
        self.factorisations = 0
        self.trouble = np.zeros((1, len(system.mass)))  # the last correction or error, which shows the place
        self._jacobian: Jacobian | None = None
        self._length = math.nan  # the step length of the factors
        self._aim = max(_NEWTON_SHARE * tolerance, 1e-12)

    def forget(self) -> None:
        """Have the next step make its own Jacobian and factors."""
        self._jacobian = None

    def settle(self, u: Array, time: float) -> Array | None:
        """`u` with its algebraic states fitted to the control by damped Newton steps; None if they fail."""
        system, u, is_algebraic = self.system, u[None], 1 - self.system.mass
        self.forget()

        def correction(matrix: Linearised, state: Array) -> Array:
            return matrix.solve(self._rates(state, np.array([time])) * is_algebraic) * is_algebraic

        for _ in range(_MOST_TO_SETTLE):
            matrix = self._linearised(system.jacobian(u[0], self.control, time), 1 / _INSTANT)
            change = correction(matrix, u)
            self.norm.weigh(np.vstack([u, u + np.nan_to_num(change)]))
            size = self.norm(change)
            for damping in _DAMPINGS:
                self.trouble = correction(matrix, u + damping * change)
                if (remaining := self.norm(self.trouble)) < max(size, self._aim):
                    break
            else:
                return None
            u = u + damping * change
            if remaining < self._aim:
                return (u + self.trouble)[0]
        return None

    def step(self, guess: Array, start: float, length: float) -> Array | None:
        """The step that starts at `guess[0]`; None if Newton's method fails even with a fresh Jacobian."""
        if self._jacobian is not None and (nodes := self._iterate(guess, start, length)) is not None:
            return nodes
        self._jacobian = self.system.jacobian(guess[2], self.control, start + length * radau.NODES[2])
        self._length = math.nan
        nodes = self._iterate(guess, start, length)
        if nodes is None:
            self._jacobian = None
        return nodes

    def error(self, nodes: Array, start: float, length: float) -> float:
        """The error of the step's cubic between its nodes, over the tolerance.

        The cubic's defect in the equations is turned into an error by the step's own matrix. That also sees
        algebraic states, and so the kink that a table puts in the voltage.
        """
        slopes = _SLOPES_AT_CHECKS @ (nodes - nodes[0]) / length
        defect = self._rates(_AT_CHECKS @ nodes, start + length * _CHECKS) - self.system.mass * slopes
        self.trouble = self._real.solve(defect)
        # A heat can jump, as where it follows the slope of a table. Over a brief step that matters little.
        self.system.parts(self.trouble).states[..., self.system.traits.heat] *= min(length / _BRIEF, 1.0)
        return self.norm(self.trouble, between_rows=True) / self.tolerance

    def _iterate(self, guess: Array, start: float, length: float) -> Array | None:
        self._factorise(length)
        nodes, times, last = guess.copy(), start + length * radau.NODES[1:], math.inf
        for iteration in range(_MOST_ITERATIONS):
            slopes = radau.SLOPES[:, 1:] @ (nodes[1:] - nodes[0]) / length
            defect = self._rates(nodes[1:], times) - self.system.mass * slopes
            real = self._real.solve((radau.TO_REAL @ defect)[None])
            pair = self._complex.solve((radau.TO_COMPLEX @ defect)[None])
            self.trouble = radau.FROM_REAL[:, None] * real + (radau.FROM_COMPLEX[:, None] * pair).real
            nodes[1:] += self.trouble
            if iteration == 0:
                self.norm.weigh(nodes)
            size = self.norm(self.trouble)
            contraction = size / last
            if size < self._aim or (iteration and size * contraction < self._aim * (1 - contraction)):
                if contraction > _SLOW:
                    self._jacobian = None
                return nodes
            # Reported states follow the others an iteration later, so the first contraction says little.
            hope = size * min(contraction, 1.0) ** (_MOST_ITERATIONS - iteration)
            if size == math.inf or (iteration > 1 and hope > self._aim):
                break
            last = size
        return None

    def _factorise(self, length: float) -> None:
        if self._jacobian is not None and not 1 / _REUSE < length / self._length < _REUSE:
            self._real = self._linearised(self._jacobian, radau.REAL_SHIFT / length)
            self._complex = self._linearised(self._jacobian, radau.COMPLEX_SHIFT / length)
            self._length = length

    def _linearised(self, jacobian: Jacobian, shift: complex) -> Linearised:
        self.factorisations += 1
        return Linearised(self.system, jacobian, shift)

    def _rates(self, u: Array, times: Array) -> Array:
        return self.system.rates(u, self.control, times)
