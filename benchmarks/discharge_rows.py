"""The benchmarks of a discharge at 1C."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import (
    FLOOR,
    SOLVE,
    Result,
    Timing,
    accuracy,
    in_turn,
    measure,
    own_seconds,
    script,
    two_ranks,
)

import jellyroll

PYBAMM_POINTS = (11, 21, 41, 81)  # along the foil; the last is the reference of the others


def with_pybamm(model: str) -> tuple[object, ...]:
    return *SOLVE, "21700", "--set", f'electrochemistry={{ model = "{model}", parameters = "Chen2020" }}'


def against_floor(out: Path) -> Iterator[Result]:
    circuit = jellyroll.load_case("21700-discharge").to_dict()["electrochemistry"]
    whole = (out / "discharge_3d.json").resolve()
    whole.write_text(
        json.dumps(jellyroll.load_case("21700-3d").with_values({"electrochemistry": circuit}).to_dict())
    )
    commands = {
        "section, circuit": ((*SOLVE, "21700-discharge"), 6),
        "section, SPMe": (with_pybamm("SPMe"), 15),
        "section, DFN": (with_pybamm("DFN"), 60),
        "3D with the can, circuit, `unrolled`": (script("solve_model", whole, "unrolled"), 12),
        "3D with the can, circuit, full": ((*SOLVE, whole), 100),
    }
    for model in ("SPMe", "DFN"):  # fills the cache of PyBaMM's equations
        measure((*with_pybamm(model), "--set", "thermal.duration=1"))
    floor = in_turn(FLOOR, repeats=5)[0]
    for what, (command, target) in commands.items():
        run = measure(command)
        detail = f"{run.seconds:.1f} s, floor {floor.seconds:.2f} s; {accuracy(run)}"
        yield Result(f"discharge, {what}: over the floor", run.seconds / floor.seconds, target, False, detail)


def on_two_ranks(out: Path) -> Iterator[Result]:
    measure((*with_pybamm("DFN"), "--set", "thermal.duration=1"))
    return two_ranks("a DFN discharge", with_pybamm("DFN"), 1)


def against_pybamm(out: Path) -> Iterator[Result]:
    def error(run: Timing, reference: Timing) -> float:
        return float(np.abs(np.subtract(run.report["voltage"], reference.report["voltage"])).max())

    converged, ours = (
        measure(script("unrolled_sheets", "jellyroll", tolerance)) for tolerance in (1e-4, 1e-3)
    )
    *coarser, finest = (measure(script("unrolled_sheets", "pybamm", points)) for points in PYBAMM_POINTS)
    # The coarsest mesh that is as good as jellyroll, or else the finest whose error is known.
    theirs = next((run for run in coarser if error(run, finest) <= error(ours, converged)), coarser[-1])
    detail = "; against ".join(
        f"{own_seconds(run):.1f} s, {1e3 * error(run, best):.2g} mV from its own finest run"
        for run, best in ((ours, converged), (theirs, finest))
    )
    speed_up = own_seconds(theirs) / own_seconds(ours)
    yield Result("`unrolled` with SPMe: speed-up on PyBaMM's 2+1D model", speed_up, 3, True, detail)
