"""When do the boundary-layer conditions help R and RV? The rule in homogenised/regime.py comes from this.

    python examples/boundary_conditions.py

Each figure is the error with those conditions over the error with plain ones, so under 1 they help.
The error is the largest in potential at theta = 0, over cells of several sizes.
"""

import math

import jellyroll

OMEGAS = (0.01, 0.1, 0.3, 1, 1.5, 3, 5, 10, 100, 1e4)  # at the inner radius
CELLS = [(turns, inner) for turns in (10, 20, 40) for inner in (0.15, 0.25, 0.5)]


def cell(turns: int, inner_radius: float, omega: float, asymmetry: float = 1.0) -> jellyroll.Case:
    """The paper's layers, wound to radius 1. One foil and one active layer conduct `asymmetry` better."""
    pitch = (1 - inner_radius) / turns
    ratio = 0.1 * pitch * 0.4 * pitch / (omega * (2 * math.pi * inner_radius) ** 2)
    values = {"cell.turns": turns, "cell.inner_radius": inner_radius, "layers.*.thickness": 0.1 * pitch}
    values |= {"layers.active_*.thickness": 0.4 * pitch, "layers.active_*.conductivity": ratio}
    values |= {"layers.negative.conductivity": asymmetry, "layers.active_1.conductivity": ratio * asymmetry}
    return jellyroll.load_case("paper").with_values(values | {"solver.tolerance": 1e-2})


def gains(case: jellyroll.Case) -> dict[str, float]:
    names = [f"{model}-{ends}" for model in ("R", "RV") for ends in ("plain", "layers")]
    models = jellyroll.compare(case, names).models
    errors = {name: result.errors.get("potential_profile", math.inf) for name, result in models.items()}
    return {model: errors[f"{model}-layers"] / errors[f"{model}-plain"] for model in ("R", "RV")}


def report(label: float, cases: list[jellyroll.Case]) -> None:
    found = [gains(case) for case in cases]
    ranges = (
        f"{min(g[model] for g in found):.2f} to {max(g[model] for g in found):.2f}" for model in ("R", "RV")
    )
    print(f"| {label:g} | {' | '.join(ranges)} |", flush=True)


if __name__ == "__main__":
    print("| omega | R | RV |\n| --- | --- | --- |")
    for omega in OMEGAS:
        report(omega, [cell(turns, inner, omega) for turns, inner in CELLS])
    print("\n| asymmetry, at omega 1.5 to 5 | R | RV |\n| --- | --- | --- |")
    for asymmetry in (1.1, 1.5, 4):
        factors = (asymmetry, 1 / asymmetry)
        report(asymmetry, [cell(20, 0.25, omega, factor) for omega in (1.5, 3, 5) for factor in factors])
