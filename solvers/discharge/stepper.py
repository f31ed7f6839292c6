"""One step in time: Newton's method on the stages, with frozen Jacobians, and the step's error."""

import math
from collections.abc import Callable

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.discharge import radau
from jellyroll.solvers.discharge.norm import Norm
from jellyroll.solvers.discharge.system import Jacobian, Linearised, System

type Demand = Callable[[Array], Array]  # the terminals' current, or their held voltage, at shares of a step

_NEWTON_SHARE = 0.03  # of the tolerance
_MOST_ITERATIONS = 20
_SLOW = 0.2  # the contraction of Newton's method past which the Jacobian is renewed
_REUSE = 1.15  # the ratio of step lengths within which factors are reused
_INSTANT = 1e-12  # s; a step so short that only algebraic states move
_BRIEF = 1.0  # s
_CHECKS = np.array([0.4, 0.85])  # the shares of a step, between its stages, at which the error is measured
_AT_CHECKS, _SLOPES_AT_CHECKS = radau.interpolation(_CHECKS), radau.differentiation(_CHECKS)


class Stepper:
    """Steps of the coupled system. A step is u at its four nodes, of the shape (4, size)."""

    def __init__(self, system: System, tolerance: float) -> None:
        self.system, self.tolerance, self.norm = system, tolerance, Norm(system, tolerance)
        self.is_held, self.factorisations, self.evaluations = False, 0, 0
        self.trouble = np.zeros((1, len(system.mass)))  # the last correction or error, which shows the place
        self._jacobian: Jacobian | None = None
        self._length = math.nan  # the step length of the factors
        self._aim = max(_NEWTON_SHARE * tolerance, 1e-12)

    def forget(self) -> None:
        """Have the next step make its own Jacobian and factors."""
        self._jacobian = None

    def settle(self, u: Array, demand: float) -> Array | None:
        """`u` with its algebraic states fitted to a new `demand`; None if Newton's method cannot fit them."""
        system, u = self.system, u[None]
        self.forget()

        def correction(matrix: Linearised, state: Array) -> Array:
            return matrix.solve(self._rates(state, np.array([demand])) * (1 - system.mass)) * (
                1 - system.mass
            )

        for _ in range(50):
            matrix = self._linearised(system.jacobian(u[0]), 1 / _INSTANT)
            change = correction(matrix, u)
            self.norm.weigh(np.vstack([u, u + np.nan_to_num(change)]))
            size = self.norm(change)
            for damping in 0.5 ** np.arange(12):
                self.trouble = correction(matrix, u + damping * change)
                if (remaining := self.norm(self.trouble)) < max(size, self._aim):
                    break
            else:
                return None
            u = u + damping * change
            if remaining < self._aim:
                return (u + self.trouble)[0]
        return None

    def step(self, guess: Array, length: float, demand: Demand) -> Array | None:
        """The step that starts at `guess[0]`; None if Newton's method fails even with a fresh Jacobian."""
        if self._jacobian is not None and (nodes := self._iterate(guess, length, demand)) is not None:
            return nodes
        self._jacobian, self._length = self.system.jacobian(guess[2]), math.nan
        nodes = self._iterate(guess, length, demand)
        if nodes is None:
            self._jacobian = None
        return nodes

    def error(self, nodes: Array, length: float, demand: Demand) -> float:
        """The error of the step's cubic between its nodes, over the tolerance.

        The cubic's defect in the equations is turned into an error by the step's own matrix. That also sees
        algebraic states, and so the kink that a table puts in the voltage.
        """
        slopes = _SLOPES_AT_CHECKS @ (nodes - nodes[0]) / length
        defect = self._rates(_AT_CHECKS @ nodes, demand(_CHECKS)) - self.system.mass * slopes
        self.trouble = self._real.solve(defect)
        # A heat can jump, as where it follows the slope of a table. Over a brief step that matters little.
        self.system.parts(self.trouble).states[..., self.system.traits.heat] *= min(length / _BRIEF, 1.0)
        return self.norm(self.trouble, between_rows=True) / self.tolerance

    def _iterate(self, guess: Array, length: float, demand: Demand) -> Array | None:
        self._factorise(length)
        nodes, demands, last = guess.copy(), demand(radau.NODES[1:]), math.inf
        for iteration in range(_MOST_ITERATIONS):
            slopes = radau.SLOPES[:, 1:] @ (nodes[1:] - nodes[0]) / length
            defect = self._rates(nodes[1:], demands) - self.system.mass * slopes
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
        return Linearised(self.system, jacobian, shift, self.is_held)

    def _rates(self, u: Array, demands: Array) -> Array:
        self.evaluations += len(u)
        return self.system.rates(u, demands, self.is_held)
