"""A discretised PyBaMM model as CasADi functions of one point's state, current density and temperature."""

import re
import warnings
from typing import Any

import casadi
import numpy as np

from jellyroll.case.pybamm_choice import PybammChoice
from jellyroll.errors import InputError
from jellyroll.solvers.discharge.formula import Equations, Formula
from jellyroll.solvers.discharge.local import FIRST_HEAT, SOC
from jellyroll.solvers.discharge.pybamm_setup import import_pybamm, model_of, parameters_of
from jellyroll.solvers.discharge.pybamm_tables import Tables

_CURRENT, _AMBIENT = "Current function [A]", "Ambient temperature [K]"
_HEAT = {
    "ohmic": "Ohmic heating [W]",
    "reaction": "Irreversible electrochemical heating [W]",
    "reversible": "Reversible heating [W]",
    "mixing": "Heat of mixing [W]",
    "hysteresis": "Hysteresis electrochemical heating [W]",
    "contact": "Contact resistance heating [W]",
}
_NO_FOILS = {  # a foil of no thickness makes no heat
    f"{side} current collector {name}": value
    for side in ("Negative", "Positive")
    for name, value in (("thickness [m]", 0.0), ("conductivity [S.m-1]", 1.0))
}
_ANODE = "Negative electrode surface potential difference"


def equations_of(choice: PybammChoice) -> Equations:
    """Have PyBaMM build the model, and convert it."""
    pybamm = import_pybamm()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="'Open-circuit voltage at")  # BPX has no such keys
            warnings.filterwarnings("ignore", message="Unknown solver options")  # between PyBaMM and SciPy
            parameters = parameters_of(choice)
            return _Built(pybamm, model_of(choice, parameters), parameters, choice.initial_soc).equations()
    except InputError:
        raise
    except Exception as error:  # whatever PyBaMM raises for a model that it cannot make of these parameters
        reason = " ".join(str(error).split())[:400]
        if missing := re.search(r"'([^']+)' not found", reason):
            reason = f"the model needs the parameter {missing[1]!r}, which is missing"
        raise InputError(f"electrochemistry: PyBaMM cannot build {choice}: {reason}") from None


class _Built:
    """A model that PyBaMM has discretised, with the current and the temperature as its inputs."""

    def __init__(self, pybamm: Any, model: Any, parameters: Any, soc: float | None) -> None:
        symbols = model.param

        def lithium(at: float) -> float:
            """The charge of the lithium in the anode at a state of charge, in A s."""
            state = parameters.set_initial_state(at, param=symbols, options=model.options, inplace=False)
            return 3600 * float(state.evaluate(symbols.n.Q_Li_init))

        self._area = float(parameters.evaluate(symbols.A_cc))
        self._nominal, self._low, self._high = (
            float(parameters.evaluate(symbol))
            for symbol in (3600 * symbols.Q, symbols.voltage_low_cut, symbols.voltage_high_cut)
        )
        empty = lithium(0.0)
        self._window = lithium(1.0) - empty
        if soc is None:
            soc = (3600 * float(parameters.evaluate(symbols.n.Q_Li_init)) - empty) / self._window
        else:
            parameters.set_initial_state(soc, param=symbols, options=model.options)
        self._soc = soc
        parameters.update({_CURRENT: "[input]", _AMBIENT: "[input]"} | _NO_FOILS)
        simulation = pybamm.Simulation(model, parameter_values=parameters)
        simulation.build()
        self._model, self._tables = simulation.built_model, Tables()
        self._events = [
            event
            for event in self._model.events
            if event.event_type == pybamm.EventType.TERMINATION and "voltage" not in event.name
        ]

    def equations(self) -> Equations:
        """The state is what is reported, then a clock, PyBaMM's own state, and the margins of its events."""
        model, size = self._model, self._model.len_rhs_and_alg
        time, y, density, temperature = (casadi.SX.sym("x", count) for count in (1, size, 1, 1))
        own, voltage, anode, margins, *heats = self._function()(time, y, density * self._area, temperature)
        heat = {name: q / self._area for name, q in zip(_HEAT, heats, strict=True) if not q.is_zero()}
        reported, event_states = (
            casadi.SX.sym("r", FIRST_HEAT + len(heat) + 1),
            casadi.SX.sym("e", margins.numel()),
        )
        outputs = casadi.vertcat(voltage, 0, *heat.values(), anode) - reported
        outputs[SOC] = -density * self._area / self._window
        state, inputs = casadi.vertcat(reported, time, y, event_states), casadi.vertcat(density, temperature)
        groups = [outputs, casadi.vertcat(1, own), margins - event_states]
        # Apart, the few full rows and the few full columns each take few sweeps to differentiate.
        jacobian = casadi.blockcat([[casadi.jacobian(f, x) for x in (state, inputs)] for f in groups])
        start, differential = np.zeros(state.numel()), np.zeros(state.numel(), bool)
        first = reported.numel() + 1
        at_rest = {_CURRENT: 0.0, _AMBIENT: 298.15}
        start[first : first + size] = model.concatenated_initial_conditions.evaluate(
            0, inputs=at_rest
        ).ravel()
        start[SOC] = self._soc
        differential[np.r_[SOC, first - 1 : first + model.len_rhs]] = True
        values, (rows, columns) = casadi.vertcat(state, inputs), jacobian.sparsity().get_triplet()
        return Equations(
            rates=self._formula(values, casadi.vertcat(*groups)),
            jacobian=self._formula(values, casadi.vertcat(*jacobian.nonzeros())),
            rows=rows,
            columns=columns,
            start=start.tolist(),
            differential=differential.tolist(),
            heat_sources=list(heat),
            events=[event.name for event in self._events],
            capacity=self._nominal / self._area,
            min_voltage=self._low,
            max_voltage=self._high,
        )

    def _formula(self, argument: Any, result: Any) -> Formula:
        function = casadi.Function("f", [argument], [casadi.densify(result)], {"cse": True})
        return Formula.of(function, self._tables.curves)

    def _function(self) -> Any:
        """The rates, the voltage, the lowest anode potential, the events' margins and each heat."""
        model = self._model
        time, y, current, temperature = (casadi.MX.sym("x", n) for n in (1, model.len_rhs_and_alg, 1, 1))
        seen: dict[Any, Any] = {}

        def converted(symbol: Any) -> Any:
            for table in self._tables.within(symbol):
                seen[table] = self._tables.looked_up(table, [converted(child) for child in table.children])
            inputs = {_CURRENT: current, _AMBIENT: temperature}
            return symbol.to_casadi(time, y, inputs=inputs, casadi_symbols=seen)

        def variable(name: str) -> Any:
            return converted(model.get_processed_variable(name))

        rates = converted(model.concatenated_rhs)
        mass = model.mass_matrix.entries[: model.len_rhs, : model.len_rhs].toarray()
        if not np.array_equal(mass, np.eye(model.len_rhs)):
            rates = casadi.sparsify(casadi.DM(np.linalg.inv(mass))) @ rates
        if model.len_alg:
            rates = casadi.vertcat(rates, converted(model.concatenated_algebraic))
        anode = casadi.vertcat(variable(f"{_ANODE} [V]"), variable(f"{_ANODE} at separator interface [V]"))
        margins = casadi.vertcat(
            casadi.MX(0, 1), *(casadi.mmin(converted(e.expression)) for e in self._events)
        )
        outputs = [
            rates,
            variable("Voltage [V]"),
            casadi.mmin(anode),
            margins,
            *map(variable, _HEAT.values()),
        ]
        return casadi.Function("model", [time, y, current, temperature], outputs).expand()
