"""An isothermal 1C SPMe discharge of two unrolled foils with tabs on their top edge.

    unrolled_sheets.py jellyroll TOLERANCE
    unrolled_sheets.py cached TOLERANCE
    unrolled_sheets.py pybamm POINTS_ALONG

PyBaMM's 2+1D model gets the same sheet, on which a foil serves two layers and so has half its thickness.
The tabs are wide, since its mesh is uniform. Both are timed from the parameters to the voltage, so both
have PyBaMM build the equations. Only `cached` names the set, as a case file does, and so may find them built.
"""

import json
import sys
import time

import numpy as np
import pybamm

import jellyroll

TIMES, LENGTH, TAB_WIDTH = np.linspace(0, 3200, 65), 0.79, 0.079
CENTRES = {"positive": 0.35, "negative": 0.85}  # as shares of the length


def with_jellyroll(tolerance: float, parameters: object) -> np.ndarray:
    tabs = [
        {"collector": foil, "position": at, "width": TAB_WIDTH, "edge": "top"} for foil, at in CENTRES.items()
    ]
    local = {"model": "SPMe", "parameters": parameters}
    values = {"tabs": tabs, "thermal": None, "electrochemistry": local, "solver.tolerance": tolerance}
    solution = jellyroll.solve(jellyroll.load_case("21700").with_values(values), "unrolled")
    return solution.discharge.history_at(TIMES)["terminal_voltage_V"]


def with_pybamm(points: float) -> np.ndarray:
    values = pybamm.ParameterValues("Chen2020")
    values.update(
        {"Electrode width [m]": LENGTH, "Number of electrodes connected in parallel to make a cell": 2}
    )
    for foil, centre in CENTRES.items():
        place = {
            "centre y-coordinate": centre * LENGTH,
            "centre z-coordinate": values["Electrode height [m]"],
        }
        values.update(
            {f"{foil.title()} tab {key} [m]": at for key, at in (place | {"width": TAB_WIDTH}).items()}
        )
        values[f"{foil.title()} current collector thickness [m]"] /= 2
    model = pybamm.lithium_ion.SPMe({"current collector": "potential pair", "dimensionality": 2})
    mesh = model.default_var_pts | {"y": int(points), "z": max(3, int(points) // 10 + 1)}
    simulation = pybamm.Simulation(model, parameter_values=values, var_pts=mesh)
    return simulation.solve(TIMES[[0, -1]], t_interp=TIMES)["Voltage [V]"].entries


if __name__ == "__main__":
    start = time.perf_counter()
    solver, setting = sys.argv[1], float(sys.argv[2])
    if solver == "pybamm":
        voltage = with_pybamm(setting)
    else:
        voltage = with_jellyroll(
            setting, "Chen2020" if solver == "cached" else pybamm.ParameterValues("Chen2020")
        )
    print(json.dumps({"seconds": time.perf_counter() - start, "voltage": voltage.tolist()}))
