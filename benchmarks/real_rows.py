"""The benchmarks of the runs that people really make: drive cycles, fitted tables, high rates and ageing."""

import json
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from timing import FLOOR, HERE, JELLYROLL, SOLVE, TWO_RANKS, Result, Timing, accuracy, measure, script

import jellyroll

INPUTS, MEASURED = HERE.resolve() / "inputs", HERE.resolve().parent / "examples" / "measured"
FITTED = (
    "thermal.outer",
    "bulk.radial_conductivity",
    "bulk.volumetric_heat_capacity",
    "electrochemistry.resistance",
    "electrochemistry.activation_energy",
)
FAST_CHARGE = ["Charge at 2C until 4.2 V", "Hold at 4.2 V until C/5"]
CYCLE = [
    "Discharge at 1C until 2.8 V",
    "Rest for 10 minutes",
    "Charge at 0.7C until 4.2 V",
    "Hold at 4.2 V until C/20",
]


def over_floor(what: str, command: Sequence[object], floors: float, gigabytes: float = 0) -> Iterator[Result]:
    """One run, against the floors before and after it."""
    run, floor = _between_floors(command)
    detail = f"{run.seconds:.1f} s, floor {floor:.2f} s; {_reached(run)}"
    if floors:
        yield Result(f"{what}: over the floor", run.seconds / floor, floors, False, detail)
    if gigabytes:
        yield Result(f"{what}: peak memory, GB", run.megabytes / 1e3, gigabytes, False, detail)


def drive_cycles(out: Path) -> Iterator[Result]:
    case, test = MEASURED / "a123_26650.toml", MEASURED / "a123_26650.csv"
    yield from over_floor("the A123 drive cycle", (*SOLVE, case), 15)
    yield from over_floor("the same with `lumped+R`", script("solve_model", case, "lumped+R"), 4)
    matches = ("--match", "core=Core (degC)", "--match", "surface=Surface (degC)")
    keys = [word for key in FITTED for word in ("--vary", key)]
    fit = (JELLYROLL, "fit", case, test, *matches, *keys, "--no-plots", "--out", "results")
    yield from over_floor("a fit of five keys to it", fit, 240)

    yield from over_floor("an Ohmic drive cycle in 3D", (*SOLVE, INPUTS / "busy_3d.toml"), 30, 1)
    currents = np.loadtxt(INPUTS / "busy_1hz.csv", delimiter=",", skiprows=1)[:-1, 1]
    longer = _table(out / "busy_longer.csv", "time_s,current_A", np.arange(3001), np.resize(currents, 3001))
    setting = f"electrical.current_profile.file={longer}"
    yield from over_floor(
        "the same with ten times the rows", (*SOLVE, INPUTS / "busy_3d.toml", "--set", setting), 0, 1.2
    )


def tables(out: Path) -> Iterator[Result]:
    yield from over_floor("an RC pair that vanishes", (*SOLVE, INPUTS / "vanishing_pair.toml"), 12)
    # The preset's own curve as a cycler would log it: 10,000 rows, 0.2 mV of noise, and four decimals.
    curve, soc = (
        jellyroll.load_case("21700-discharge").electrochemistry.open_circuit_voltage,
        np.linspace(0, 1, 10_000),
    )
    volts = np.interp(soc, curve.soc, curve.value) + np.random.default_rng(0).normal(0, 2e-4, len(soc))
    noisy = _table(out / "ocv_noisy.csv", "SOC,OCV (V)", soc, volts.round(4))
    setting = f"electrochemistry.open_circuit_voltage={noisy}"
    yield from over_floor("a noisy open-circuit voltage", (*SOLVE, "21700-discharge", "--set", setting), 12)


def high_rates(out: Path) -> Iterator[Result]:
    for parameters, rate, cooling in (("Chen2020", "3C", 100), ("ORegan2022", "2C", 40)):
        chemistry = {"model": "DFN", "parameters": parameters}
        values = {"electrochemistry": chemistry, "electrical.current": rate, "thermal.outer": cooling}
        yield from over_floor(
            f"DFN, {parameters}, {rate}", _built(out / f"{parameters}.json", "21700", values), 25
        )


def fast_charge(out: Path) -> Iterator[Result]:
    chemistry = {"model": "DFN", "parameters": "Chen2020", "initial_soc": 0.1}
    values = {"electrochemistry": chemistry, "electrical": {"protocol": FAST_CHARGE}}
    command, what = _built(out / "fast_charge.json", "4680-tabless", values), "a 2C charge of `4680-tabless`"
    (one, floor), two = _between_floors(command), measure((*TWO_RANKS, *command))
    detail = f"{one.seconds:.1f} s, floor {floor:.2f} s; {accuracy(one)}"
    yield Result(f"{what}: over the floor", one.seconds / floor, 50, False, detail)
    yield Result(f"{what}: peak memory, GB", one.megabytes / 1e3, 1.5, False, "")
    detail = f"{two.seconds:.1f} s and {two.megabytes / 1e3:.2f} GB a rank; {accuracy(two)}"
    yield Result(f"{what}: two ranks against one", one.seconds / two.seconds, 1.6, True, detail)


def ageing(out: Path) -> Iterator[Result]:
    options = {"SEI": "solvent-diffusion limited"}
    chemistry = {"model": "SPMe", "parameters": "Chen2020", "options": options, "initial_soc": 1}
    values = {"electrochemistry": chemistry, "electrical": {"protocol": CYCLE, "cycles": 100}}
    yield from over_floor("100 cycles with SEI growth", _built(out / "ageing.json", "21700", values), 200, 1)


def _between_floors(command: Sequence[object]) -> tuple[Timing, float]:
    floors = [measure(FLOOR).seconds for _ in range(2)]
    run = measure(command)
    return run, statistics.median([*floors, measure(FLOOR).seconds])


def _reached(run: Timing) -> str:
    if "misfits" not in run.report:
        return accuracy(run)
    return "residuals: " + ", ".join(
        f"{m['sensor']} {m['rms']:.2g} {m['unit']}" for m in run.report["misfits"]
    )


def _table(path: Path, heading: str, *columns: Any) -> Path:
    np.savetxt(path, np.column_stack(columns), "%.7g", ",", header=heading, comments="")
    return path.resolve()


def _built(path: Path, preset: str, values: dict[str, Any]) -> tuple[object, ...]:
    """The command that solves a preset with other `values`, once its equations are in the cache."""
    path.write_text(json.dumps(jellyroll.load_case(preset).with_values(values).to_dict()))
    chemistry = {
        "electrochemistry": values["electrochemistry"],
        "electrical.current": 0,
        "thermal.duration": 1,
    }
    brief = path.with_suffix(".brief.json")
    brief.write_text(json.dumps(jellyroll.load_case("21700").with_values(chemistry).to_dict()))
    measure(script("solve_model", brief.resolve(), "lumped"))
    return *SOLVE, path.resolve()
