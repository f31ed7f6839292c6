"""Print the `[electrochemistry]` table of the preset 21700-discharge, from PyBaMM's sets for the LG M50.

Nothing is fitted to a measured discharge. Chen2020 gives the capacity, the open-circuit voltage and, through
its DFN model at 1C and 25 degC, the resistances. ORegan2022 gives what depends on temperature.
"""

import numpy as np
import pybamm

CURRENT = 5.0  # A
FINE = np.array([0, 0.01, 0.02, 0.035, 0.05, 0.075, *np.linspace(0.1, 1, 19)])
COARSE = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 1])


def at_rest(name: str, function: str, socs: np.ndarray) -> np.ndarray:
    """A function of the positive electrode less that of the negative, at these states of charge."""
    parameters = pybamm.ParameterValues(name)
    x0, x100, y100, y0 = pybamm.lithium_ion.get_min_max_stoichiometries(parameters)

    def of(side: str, stoichiometry: np.ndarray) -> np.ndarray:
        symbol = parameters[f"{side} electrode {function}"](pybamm.Vector(stoichiometry))
        return parameters.evaluate(symbol).ravel()

    return of("Positive", y0 + socs * (y100 - y0)) - of("Negative", x0 + socs * (x100 - x0))


def resistance(
    name: str, soc: float, seconds: float, kelvin: float = 298.15
) -> tuple[np.ndarray, np.ndarray]:
    """The times of a 1C discharge from rest, and the loss of voltage at each, over the current."""
    parameters = pybamm.ParameterValues(name)
    parameters.update({"Current function [A]": CURRENT, "Ambient temperature [K]": kelvin})
    parameters["Lower voltage cut-off [V]"] = 2.0
    simulation = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=parameters)
    run = simulation.solve([0, seconds], initial_soc=float(soc))
    return run.t, (run["Bulk open-circuit voltage [V]"].entries - run["Voltage [V]"].entries) / CURRENT


def table(socs: np.ndarray, values: np.ndarray, digits: int) -> str:
    """An inline table of a case file."""
    return f"{{ soc = {socs.round(3).tolist()}, value = {values.round(digits).tolist()} }}"


def main() -> None:
    """Derive the circuit and print it."""
    chen = pybamm.ParameterValues("Chen2020")
    x0, x100, _, _ = pybamm.lithium_ion.get_min_max_stoichiometries(chen)
    capacity = (x100 - x0) * chen.evaluate(pybamm.LithiumIonParameters().n.Q_init)
    # The series resistance is the loss at the first instant.
    series = np.array([resistance("Chen2020", soc, 1e-3)[1][0] for soc in COARSE])
    # The time constant is how long 63% of five minutes' polarisation takes to build up, from 60% charge.
    time, total = resistance("Chen2020", 0.6, 300)
    time_constant = time[np.argmax(total - total[0] > 0.632 * (total[-1] - total[0]))]
    # The pair has the rest of the loss in a whole discharge, allowing for its lag at the start.
    whole = 3600 * capacity / CURRENT
    time, total = resistance("Chen2020", 1, whole)
    reached = np.maximum((1 - COARSE) * whole, time_constant)
    rest = np.interp(reached, time, total) - np.interp(1 - reached / whole, COARSE, series)
    pair = rest / (1 - np.exp(-reached / time_constant))
    cold, warm = (resistance("ORegan2022", 0.6, 60, kelvin)[1][-1] for kelvin in (283.15, 313.15))
    energy = 8.314 * np.log(cold / warm) / (1 / 283.15 - 1 / 313.15)
    entropic = at_rest("ORegan2022", "OCP entropic change [V.K-1]", COARSE)
    print(f'capacity = "{capacity:.3f} Ah"')
    print(f"open_circuit_voltage = {table(FINE, at_rest('Chen2020', 'OCP [V]', FINE), 4)}")
    print(f"entropic_coefficient = {table(COARSE, entropic, 6)}")
    print(f'activation_energy = "{energy / 1000:.1f} kJ/mol"')
    print(f"resistance = {table(COARSE, series, 4)}")
    print(f"rc = [{{ time_constant = {time_constant:.0f}, resistance = {table(COARSE, pair, 4)} }}]")


if __name__ == "__main__":
    main()
