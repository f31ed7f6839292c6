"""A linear thermal model as independent modes:

    dx/dt = -rates x + B u,    y = C x + D u.

The first input is the heat, in W, and the others are the temperatures of the surroundings. The outputs are
temperatures. A cell at one temperature T, in surroundings at T, has the state T `uniform` and keeps it. So
temperatures can be counted from any origin.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jellyroll.arrays import Array
from jellyroll.exports.drive import Drive
from jellyroll.solvers.heat import rules

_ROUND_OFF = 1e-12  # of the fastest rate; a slower mode is that of an insulated cell, which never decays


@dataclass(frozen=True, eq=False, kw_only=True)
class ModalModel:
    """The terms of the equations, with the slowest mode first."""

    rates: Array  # (states,), in 1/s
    B: Array  # (states, inputs)
    C: Array  # (outputs, states)
    D: Array  # (outputs, inputs)
    uniform: Array  # (states,)

    @classmethod
    def of(cls, conduction: Array, B: Array, C: Array, D: Array, uniform: Array) -> Self:
        """The model whose states obey dx/dt = -`conduction` x + B u, for a symmetric `conduction`."""
        rates, modes = np.linalg.eigh(conduction)
        rates[rates < _ROUND_OFF * rates[-1]] = 0.0
        return cls(rates=rates, B=modes.T @ B, C=C @ modes, D=D, uniform=uniform @ modes)

    def projected(self, basis: Array) -> Self:
        """The Galerkin projection on the orthonormal columns of `basis`, which must span `uniform`."""
        conduction = basis.T @ (self.rates[:, None] * basis)
        return self.of(conduction, basis.T @ self.B, self.C @ basis, self.D, self.uniform @ basis)

    def with_outputs(self, rows: list[int]) -> Self:
        """The model with only these of its outputs."""
        return replace(self, C=self.C[rows], D=self.D[rows])

    def step_states(self, times: Array) -> Array:
        """The states at `times` after a unit step of each input, as (inputs, times, states)."""
        return self.B.T[:, None] * times[:, None] * rules.exact(np.outer(times, self.rates))[0][1]

    def step_responses(self, times: Array) -> Array:
        """The outputs in the same steps, as (inputs, times, outputs)."""
        return self.step_states(times) @ self.C.T + self.D.T[:, None]

    def response(self, drive: Drive) -> Array:
        """The outputs' rises from the start of a run, with a row for each of its times."""
        states = drive.trajectory(self.rates, self.B)
        rises = states.read(lambda rows: rows @ self.C.T, drive.times) + drive.inputs() @ self.D.T
        rises[drive.times == 0] = 0.0
        return rises
