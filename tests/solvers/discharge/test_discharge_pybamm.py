"""A wound cell with PyBaMM between its collectors, against PyBaMM's own models of a whole cell."""

import numpy as np
import pytest
from support import AMBIENT, end, small

import jellyroll
from jellyroll.mesh.winding import Winding

pybamm = pytest.importorskip("pybamm")
SPME = {"model": "SPMe", "parameters": "Chen2020", "options": {"heat_of_mixing": False}}


def like(case, **values):
    """Chen2020 with the roll's electrode area, as one sheet of twice the cell's height."""
    winding, parameters = Winding.of(case), pybamm.ParameterValues("Chen2020")
    length = sum(winding.distance(winding.layer_end(i), winding.centres[i]) for i in (1, 3)) / 2
    sizes = {"Electrode height [m]": length, "Electrode width [m]": 2 * case.cell.height}
    parameters.update(sizes | {"Current function [A]": case.electrical.current} | values)
    return parameters


def test_with_real_foils_it_agrees_with_the_one_plus_one_dimensional_model():
    """Many turns, since that model has no first and last turn. A foil serves two layers, so each has half."""
    tabs = [end("positive", "outer"), end("negative", "inner")]
    shape = {"cell.turns": 40, "thermal": None, "electrical.current": 8, "tabs": tabs}
    case = small(shape | {"electrochemistry": SPME | {"min_voltage": 2.8}})
    parameters = like(case)
    for name, thickness, z in (
        ("Positive", 8e-6, parameters["Electrode height [m]"]),
        ("Negative", 6e-6, 0.0),
    ):
        tab = {"tab centre z-coordinate [m]": z, "tab centre y-coordinate [m]": 0.065, "tab width [m]": 0.13}
        parameters.update({f"{name} {key}": value for key, value in tab.items()})
        parameters[f"{name} current collector thickness [m]"] = thickness
    model = pybamm.lithium_ion.SPMe({"current collector": "potential pair", "dimensionality": 1})
    run = jellyroll.solve(case).discharge
    times = np.linspace(0, 0.95 * run.duration, 40)
    simulation = pybamm.Simulation(
        model, parameter_values=parameters, var_pts=model.default_var_pts | {"z": 30}
    )
    theirs, mine = simulation.solve(times[[0, -1]], t_interp=times), run.history_at(times)
    assert mine["heat_foils_W"].min() / 8 > 0.1  # the foils' loss, in V
    assert mine["terminal_voltage_V"] == pytest.approx(theirs["Voltage [V]"].entries, abs=2e-3)
    density = theirs["Current collector current density [A.m-2]"].entries[:, 0]
    assert np.ptp(density) > density.mean() / 2
    along = np.interp((np.arange(30) + 0.5) / 30 * case.foil_length(), *first_layer(run.maps))
    assert along == pytest.approx(density, abs=0.03 * density.max())  # the end turns are one-sided


def first_layer(maps):
    return maps.distance[maps.layer == 1], maps.current_density[0][maps.layer == 1, 0]


def test_with_ideal_layers_it_is_the_lumped_model_and_validates_its_file(tmp_path):
    ideal = {f"layers.{foil}.conductivity": 1e13 for foil in ("positive", "negative")}
    ideal |= {"layers.*.thermal_conductivity": 1e3, "electrical.current": 0.6, "electrochemistry": SPME}
    case = small(ideal)
    winding = Winding.of(case)
    volume = case.cell.height * winding.areas(np.array([0, winding.end])).sum()
    parameters = like(case)
    for part in ("Negative electrode", "Separator", "Positive electrode"):
        parameters.update(
            {f"{part} density [kg.m-3]": 2500, f"{part} specific heat capacity [J.kg-1.K-1]": 900}
        )
    for part in ("Negative current collector", "Positive current collector"):
        parameters.update(
            {f"{part} density [kg.m-3]": 2500, f"{part} specific heat capacity [J.kg-1.K-1]": 900}
        )
    cooled = case.cell.height * winding.wall_length("outer")
    parameters.update({"Cell volume [m3]": volume, "Cell cooling surface area [m2]": cooled})
    model = pybamm.lithium_ion.SPMe({"thermal": "lumped", "heat of mixing": "false"})
    theirs = pybamm.Simulation(model, parameter_values=parameters).solve([0, 4000])
    columns = ["Time [s]", "Current [A]", "Voltage [V]", "Volume-averaged cell temperature [C]"]
    theirs.save_data(str(tmp_path / "pybamm.csv"), columns, to_format="csv")
    verdict = jellyroll.validate(case, profile=tmp_path / "pybamm.csv", max_error=0.01)
    assert verdict.passed and verdict.errors.keys() == {"voltage", "temperature_mean"}
    assert verdict.errors["voltage"] < 2e-3
    assert verdict.reference.temperature_max > AMBIENT + 1
    lowest = verdict.reference.discharge.lowest_anode_potential
    assert lowest.value == pytest.approx(
        theirs["Negative electrode surface potential difference [V]"].entries.min(), abs=2e-3
    )
