"""`jellyroll export`: its files, run by PyBaMM and SciPy themselves, against fresh full solutions."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import io, signal
from support import JELLYROLL, ROOT, discharging, mpirun, read_json, read_rows, run, small

import jellyroll

PROBES = [{"name": "core", "at": "inner_wall"}, {"name": "Far side", "at": "side", "angle": 0}]
RIBBON = {"angle": [135, 225], "coefficient": 800, "temperature": "15 degC"}
THICK = {"cell.turns": 2, "bulk.radial_conductivity": 0.02, "solver.tolerance": 0.01, "probes": PROBES}
CAN = {"thickness": "0.1 mm", "material": "steel", "outer_contact": 300, "bottom_contact": 500}


def exported(case, folder):
    result = jellyroll.export(case)
    jellyroll.write(result, folder)
    return result


def column(folder, name):
    return np.array([float(row[name]) for row in read_rows(folder / "export.csv")])


@pytest.mark.filterwarnings("ignore:PyBaMM's model misses")
@pytest.mark.parametrize(
    ("values", "coolants"),
    [
        (
            {"thermal.patches": [RIBBON]},
            {"ambient": "thermal.ambient", "patch_0": "thermal.patches.0.temperature"},
        ),
        (
            {
                "cell.turns": 1.5,
                "solver.tolerance": 0.03,
                "cell.flat_length": "5 mm",
                "cell.height": "20 mm",
                "can": CAN,
            }
            | {
                "thermal.bottom": {"temperature": 293},
                "thermal.duration": 100,
                "bulk.radial_conductivity": 0.5,
            },
            {"ambient": "thermal.ambient", "bottom": None},
        ),
        (
            {"thermal.outer": {"temperature": 290}, "thermal.duration": 50, "bulk.radial_conductivity": 0.5},
            {"outer": None},
        ),
        ({"thermal.outer": 0, "thermal.duration": 50, "layers.active.heat_source": 1e5}, {}),
    ],
    ids=["steady with a ribbon", "flat, canned and on a held plate", "held side", "insulated"],
)
def test_scipy_follows_a_run_that_the_export_never_saw(tmp_path, values, coolants):
    case = small(THICK | values)
    result, m = exported(case, tmp_path), io.loadmat(tmp_path / "state_space.mat")
    inputs, outputs = ([str(name[0][0]) for name in m[key]] for key in ("inputs", "outputs"))
    spots = int(m["hot_spots"].item())
    assert (inputs, outputs[spots:]) == (["heat", *coolants], ["mean", "surface", "core", "Far side"])
    assert len(m["A"]) <= 20 and m["step_errors"].max() < 0.03

    corners, time = [0, 20, 40, 60, 120], np.linspace(0, 120, 1201)
    tables = {
        name: 300 + (-1) ** k * np.array([0, 4, -3, 2, 2])
        for k, name in enumerate(coolants)
        if coolants[name]
    }
    other = {coolants[name]: {"time": corners, "value": rows} for name, rows in tables.items()}
    other |= {"electrical.current_profile": {"time": corners, "current": [1, 1.5, 0.3, 1.2, 0.5]}}
    full = jellyroll.solve(
        case.with_values(other | {"thermal.duration": 120, "thermal.initial": 296})
    ).history
    held = {s.name: s.temperature for s in case.thermal.surfaces}
    u = [np.interp(time, full["time_s"], full["heat_W"])]
    u += [
        np.interp(time, corners, tables[name]) if name in tables else 0 * time + held[name]
        for name in coolants
    ]
    y = signal.lsim((m["A"], m["B"], m["C"], m["D"]), np.transpose(u), time, X0=296 * m["uniform"].ravel())[1]
    found = dict(zip(outputs, y.T, strict=True)) | {"max": y[:, :spots].max(axis=1)}
    change = max(abs(full[f"temperature_{end}_K"] - 296).max() for end in ("min", "max"))
    for name in ("max", *outputs[spots:]):
        missed = np.interp(full["time_s"], time, found[name]) - full[f"temperature_{name}_K"]
        assert abs(missed)[full["time_s"] >= 1].max() < 0.02 * change, name
    assert result.state_space.errors["temperature_core_K"] < 0.01 * result.reference.thermal.scale


@pytest.mark.parametrize("coefficient", [0, 40])
def test_the_values_are_those_of_an_evenly_heated_tube(coefficient):
    """Its mean exceeds its surface by Q / (8 pi k H) times (1 - 3 f - 2 f^2 ln f / (1 - f)) / (1 - f)."""
    even = {"electrical.current": 0, "layers.*.heat_source": 1e4, "layers.*.thermal_conductivity": 0.5}
    case = small(
        even
        | {"cell.turns": 12, "thermal.outer": coefficient, "thermal.duration": 60, "solver.tolerance": 0.01}
    )
    values, f = jellyroll.export(case).pybamm.values, (case.cell.inner_radius / case.outer_radius) ** 2
    tube = (1 - 3 * f - 2 * f**2 * np.log(f) / (1 - f)) / (1 - f) / (8 * np.pi * 0.5 * case.cell.height)
    assert values["Core-to-surface thermal resistance [K.W-1]"] == pytest.approx(
        tube, rel=0.5 / 12
    )  # half a turn
    assert values["Total heat transfer coefficient [W.m-2.K-1]"] == pytest.approx(coefficient, rel=1e-3)
    assert values["Cell heat capacity [J.K-1.m-3]"] == pytest.approx(2500 * 900, rel=2e-3)


def test_pybamm_itself_has_the_errors_that_are_stated(tmp_path, monkeypatch):
    import pybamm

    parameters = pybamm.ParameterValues("Chen2020")
    parameters["Contact resistance [Ohm]"] = 0.01
    chemistry = {
        "model": "SPM",
        "parameters": parameters,
        "initial_soc": 0.3,
        "options": {"contact_resistance": True, "open_circuit_potential": ["single", "single"]},
    }
    air = {"time": [0, 100, 100, 400], "value": [298, 303, 295, 300]}
    steps = ["Charge at 2C for 150 seconds", "Discharge at 1.5 W for 150 seconds"]
    case = small(THICK | {"bulk.radial_conductivity": 0.1, "tabs.*.resistance": 0.02}).derived(
        {"electrochemistry": chemistry, "layers.active.conductivity": None, "electrical.protocol": steps}
        | {"thermal.ambient": air, "thermal.patches": [RIBBON | {"coefficient": 50}]}
    )
    folder = tmp_path / "results"
    result, stated = exported(case, folder), read_json(folder / "export.json")["pybamm"]
    parameters.update(pybamm.ParameterValues.from_json(folder / "pybamm.json"))
    full = result.reference.history
    later = full["time_s"] > 150
    profile = np.column_stack(
        [np.append(0, full["time_s"][later] - 150), full["current_A"][np.flatnonzero(later)[0] - 1 :]]
    )
    experiment = pybamm.Experiment([steps[0], pybamm.step.current(profile)])
    solver = pybamm.IDAKLUSolver(rtol=1e-7)  # the usual 1e-4 of 300 K is more than these differences
    model = pybamm.lithium_ion.SPM(result.pybamm.options)
    simulation = pybamm.Simulation(model, parameter_values=parameters, experiment=experiment, solver=solver)
    solution, time = simulation.solve(initial_soc=0.3), column(folder, "time_s")
    kept = (abs(time - 150) > 1e-6) & (time < 300 - 1e-6)
    for name, variable, close in (
        ("terminal_voltage_V", "Voltage [V]", 3e-4),
        ("temperature_mean_K", "Volume-averaged cell temperature [K]", 0.01),
        ("temperature_surface_K", "Surface temperature [K]", 0.03),
    ):
        real = solution[variable](time[kept])
        assert real == pytest.approx(column(folder, f"pybamm_{name}")[kept], abs=close)
        missed = abs(real - np.interp(time[kept], full["time_s"], full[name])).max()
        assert missed == pytest.approx(stated["errors"][name], abs=close)
    assert stated["errors"]["terminal_voltage_V"] < 0.005 and stated["errors"]["temperature_mean_K"] < 0.3

    monkeypatch.chdir(tmp_path)
    found = {}
    for snippet in re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/how-to/export.md").read_text(), re.M | re.S
    ):
        exec(snippet, found)
    assert found["run"].t[-1] == pytest.approx(600) and found["hottest"][0] == pytest.approx(25, abs=1e-6)


def test_pybamms_circuit_takes_the_thermal_values(tmp_path):
    import pybamm

    plain = {"electrochemistry.rc": None, "electrochemistry.activation_energy": None, "thermal.duration": 600}
    plain |= {
        "electrochemistry.resistance": 0.1,
        "layers.active.conductivity": None,
        "electrochemistry.initial_soc": 0.9,
    }
    result = exported(discharging(plain), tmp_path)
    values = pybamm.ParameterValues("ECM_Example")
    values.update(pybamm.ParameterValues.from_json(tmp_path / "pybamm.json"))
    values.update({"R0 [Ohm]": 0.1 + values["Contact resistance [Ohm]"], "Entropic change [V/K]": -1e-4})
    values.update({"Current function [A]": 0.8})
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 0})
    solution, full = (
        pybamm.Simulation(model, parameter_values=values).solve([0, 600]),
        result.reference.history,
    )
    assert full["temperature_mean_K"][-1] > 302
    assert solution["Cell temperature [K]"](full["time_s"]) == pytest.approx(
        full["temperature_mean_K"], abs=0.02
    )


def test_a_model_that_does_not_suit_draws_a_warning():
    with pytest.warns(jellyroll.CaseWarning, match="PyBaMM's model misses a temperature"):
        jellyroll.export(small(THICK | {"layers.active.heat_source": 1e6, "thermal.duration": 60}))


def test_without_thermal_only_the_foils_are_exported(command):
    jellyroll.save_case(discharging({"thermal": None, "electrochemistry.temperature": 310}), "cell.toml")
    status, out, _ = command("export", "cell.toml")
    assert (status, "no thermal model" in out, Path("results/state_space.mat").exists()) == (0, True, False)
    assert read_json("results/pybamm.json")["Ambient temperature [K]"] == 310
    assert read_json("results/export.json")["pybamm"]["options"] == {"contact resistance": "true"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["21700", "--set", "thermal.outer=0"], "no cooling"),
        (["21700", "--set", "layers.positive.density="], "layers.positive.density: is missing"),
        (["mesh.json"], "your own mesh cannot be exported"),
    ],
)
def test_what_cannot_be_exported_is_refused_by_name(command, saved, arguments, words):
    saved('{"case": {"mesh": {"file": "cell.msh"}}}', "mesh.json")
    status, _, err = command("export", *arguments)
    assert (status, words in err, Path("results/export.json").exists()) == (2, True, False), err


def test_two_ranks_export_the_same(tmp_path):
    case = small({"cell.turns": 2, "thermal.inner": {"temperature": 298}, "solver.tolerance": 0.01})
    jellyroll.save_case(case, tmp_path / "cell.toml")
    done = run([*mpirun(2), *JELLYROLL, "export", "cell.toml"], cwd=tmp_path)
    assert (done.returncode, done.stdout.count("state_space.mat")) == (0, 1), done.stderr
    found, expected = read_json(tmp_path / "results/export.json"), jellyroll.export(case)
    assert found["pybamm"]["values"] == pytest.approx(expected.pybamm.values, rel=1e-4)
    assert found["state_space"]["errors"] == pytest.approx(expected.state_space.errors, abs=1e-3)
