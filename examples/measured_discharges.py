"""An LG M50 in three dimensions with its can, against measured discharges and PyBaMM's lumped model.

One heat transfer coefficient is fitted, on the 25 degC 1C run, and nothing else. Needs PyBaMM.

python examples/measured_discharges.py [--data FILE] [--model DFN] [--parameters Chen2020] [--out FOLDER]
"""

import argparse
import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pybamm
from matplotlib.figure import Figure
from scipy.optimize import brentq, least_squares

import jellyroll

DATA = Path(__file__).parent / "measured" / "lg_m50.csv"
FITTED_ON, ZERO, TOLERANCE = "25degC_1C", 273.15, 5e-3


@dataclass(frozen=True)
class Curves:
    time: np.ndarray
    voltage: np.ndarray
    surface: np.ndarray  # in degC
    current: float

    def at(self, times: np.ndarray, column: str) -> np.ndarray:
        return np.interp(times, self.time, getattr(self, column))


type Simulate = Callable[[Curves, float], Curves]  # of a measured run, with a heat transfer coefficient


def measured(path: Path) -> dict[str, Curves]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    runs = {}
    for name in dict.fromkeys(row["run"] for row in rows):
        columns = ("time_s", "voltage_V", "surface_degC", "current_A")
        *curves, current = np.array(
            [[row[c] for c in columns] for row in rows if row["run"] == name], float
        ).T
        runs[name] = Curves(*curves, float(np.median(current)))
    return runs


def wound_cell(model: str, parameters: str) -> jellyroll.Case:
    """The preset, with a foil just long enough for the electrode area of the parameter set."""
    cell, values = jellyroll.load_case("21700-3d"), pybamm.ParameterValues(parameters)
    wanted = values["Electrode height [m]"] * values["Electrode width [m]"] / cell.cell.height

    def excess(length: float) -> float:
        """Each foil has active layer on both sides, except for the outside of the last turn."""
        case = cell.with_values({"cell.foil_length": length})
        last_turn = 2 * np.pi * (case.cell.inner_radius + case.pitch * (case.turns + 0.25))
        return 2 * case.foil_length(2) - last_turn - wanted

    chemistry = {"model": model, "parameters": parameters, "initial_soc": 1, "min_voltage": 2.5}
    length = brentq(excess, 0.4 * wanted, wanted, xtol=1e-6)
    return cell.with_values(
        {"cell.foil_length": length, "electrochemistry": chemistry, "solver.tolerance": TOLERANCE}
    )


def in_jellyroll(cell: jellyroll.Case, model: str) -> Simulate:
    def simulate(run: Curves, coefficient: float) -> Curves:
        thermal = dict.fromkeys(("outer", "top", "bottom"), coefficient) | {"ambient": ZERO + run.surface[0]}
        case = cell.with_values({"thermal": thermal, "electrical.current": run.current})
        history = jellyroll.solve(case, model).history
        surface = history["temperature_surface_K"] - ZERO
        return Curves(history["time_s"], history["terminal_voltage_V"], surface, run.current)

    return simulate


def in_pybamm(model: str, parameters: str) -> Simulate:
    def simulate(run: Curves, coefficient: float) -> Curves:
        values = pybamm.ParameterValues(parameters)
        values.set_initial_state(1)
        values.update({f"{name} temperature [K]": ZERO + run.surface[0] for name in ("Ambient", "Initial")})
        values["Total heat transfer coefficient [W.m-2.K-1]"] = coefficient
        values["Current function [A]"] = run.current
        lumped = getattr(pybamm.lithium_ion, model)({"thermal": "lumped", "heat of mixing": "true"})
        solution = pybamm.Simulation(lumped, parameter_values=values).solve([0, 1.5 * run.time[-1]])
        temperature = solution["Volume-averaged cell temperature [C]"].entries
        return Curves(solution.t, solution["Voltage [V]"].entries, temperature, run.current)

    return simulate


def fitted(simulate: Simulate, run: Curves) -> float:
    """The coefficient with the least squared error in the surface temperature, to about 1%."""

    def misfit(logarithm: np.ndarray) -> np.ndarray:
        return simulate(run, float(np.exp(logarithm[0]))).at(run.time, "surface") - run.surface

    return float(np.exp(least_squares(misfit, np.log([30]), diff_step=0.01, xtol=3e-3, ftol=3e-3).x[0]))


def errors(found: Curves, run: Curves) -> list[str]:
    """Root mean squares are over the first 90% of the measured run."""
    times = np.linspace(0, 0.9 * run.time[-1], 500)
    volts, kelvins = (
        np.sqrt(np.mean((found.at(times, c) - run.at(times, c)) ** 2)) for c in ("voltage", "surface")
    )
    rise, charge = found.surface.max() - run.surface[0], found.time[-1] / run.time[-1] - 1
    return [f"{1e3 * volts:.0f}", f"{100 * charge:+.1f}", f"{kelvins:.1f}", f"{rise:.1f}"]


def draw(path: Path, runs: dict[str, Curves], results: dict[str, dict[str, Curves]]) -> None:
    sheet = Figure(figsize=(3.1 * len(runs), 6), layout="constrained")
    panels = sheet.subplots(2, len(runs), sharex="col", squeeze=False)
    for column, (name, run) in zip(panels.T, runs.items(), strict=True):
        for axes, quantity in zip(column, ("voltage", "surface"), strict=True):
            axes.plot(
                run.time / 60, getattr(run, quantity), "o", color="0.55", markersize=2.5, label="measured"
            )
            for (label, found), style in zip(results.items(), ("C3-", "C0--"), strict=True):
                axes.plot(found[name].time / 60, getattr(found[name], quantity), style, label=label)
            axes.grid(alpha=0.25)
        column[0].set(title=name.replace("degC_", " °C, "), ylim=(2.4, 4.25))
        column[1].set(xlabel="time (min)")
    panels[0, 0].set(ylabel="terminal voltage (V)")
    panels[1, 0].set(ylabel="surface temperature (°C)")
    sheet.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    sheet.suptitle("LG M50: constant-current discharges")
    sheet.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--data", type=Path, default=DATA, help=f"runs to simulate, in the form of {DATA.name}"
    )
    parser.add_argument("--model", default="DFN", choices=["SPM", "SPMe", "DFN"])
    parser.add_argument("--parameters", default="Chen2020")
    parser.add_argument("--out", type=Path, default=Path("measured_discharges"))
    options = parser.parse_args()
    runs, example = measured(options.data), measured(DATA)[FITTED_ON]
    cell, lumped = wound_cell(options.model, options.parameters), in_pybamm(options.model, options.parameters)
    # The fit takes several runs, so it uses the radial model of the heat, which also has the can.
    pairs = {
        "jellyroll, 3D": (in_jellyroll(cell, "full"), in_jellyroll(cell, "lumped+R")),
        "PyBaMM, lumped": (lumped,) * 2,
    }
    results = {}
    for label, (simulate, quicker) in pairs.items():
        coefficient = fitted(quicker, example)
        print(f"{label}: h = {coefficient:.1f} W/(m2 K)", flush=True)
        results[label] = {name: simulate(run, coefficient) for name, run in runs.items()}
    print(
        "\n| run | model | voltage, RMS (mV) | charge (%) | surface, RMS (K) | rise (K) | measured rise (K) |"
    )
    print("| --- " * 7 + "|")
    for name, run in runs.items():
        for label, found in results.items():
            cells = [name, label, *errors(found[name], run), f"{run.surface.max() - run.surface[0]:.1f}"]
            print(f"| {' | '.join(cells)} |")
    options.out.mkdir(parents=True, exist_ok=True)
    draw(options.out / "measured_discharges.png", runs, results)


if __name__ == "__main__":
    main()
