"""Fit two LFP cells to the first part of a test, and predict the core's temperature in the rest.

Each cell is fitted twice: to all its thermocouples, and to those on its surface alone.

python examples/measured_fits.py [--out FOLDER]
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import jellyroll

MEASURED = Path(__file__).parent / "measured"
KEYS = [
    "thermal.outer",
    "bulk.radial_conductivity",
    "bulk.volumetric_heat_capacity",
    "electrochemistry.resistance",
    "electrochemistry.activation_energy",
]


class Cell(NamedTuple):
    """The stem of a cell's two files, its columns besides the core's, its keys, and the time fitted in s."""

    stem: str
    outside: dict[str, str]
    keys: list[str]
    until: float


CELLS = [
    Cell("a123_26650", {"surface": "Surface", "ambient": "Air"}, KEYS, 2300),
    Cell(
        "lfp_32113_end_cooled",
        {"surface": "Side middle", "top": "Side top", "bottom": "Side bottom", "ambient": "Air"},
        [*KEYS, "thermal.top", "thermal.bottom", "bulk.axial_conductivity"],
        1800,
    ),
]


def fitted(cell: Cell, *, with_core: bool) -> jellyroll.Fit:
    """One of a cell's two fits."""
    match = ({"core": "Core"} if with_core else {}) | cell.outside
    case, data = (MEASURED / f"{cell.stem}.{suffix}" for suffix in ("toml", "csv"))
    return jellyroll.fit(case, data, match=match, vary=cell.keys, until=cell.until, progress=print)


def report(both: jellyroll.Fit, outside: jellyroll.Fit) -> None:
    """Print the values of each fit, and its errors in the core."""
    test = both.tests[0]
    for label, fit in (("all thermocouples", both), ("the surface alone", outside)):
        print(f"\n{fit.case.name}, fitted to {label}")
        for key, each in fit.values.items():
            low, high = each.interval
            doubt = "" if each.is_determined else "; not determined"
            print(f"  {key}: {each.value:.4g} {each.unit} ({low:.4g} to {high:.4g}{doubt})")
        errors = fit.tests[0].predicted["core"] - test.measured["core"]
        for part, rows in (("fitted", test.is_fitted), ("left out", ~test.is_fitted)):
            rms = np.sqrt(np.average(errors[rows] ** 2, weights=np.gradient(test.time)[rows]))
            print(
                f"  core, {part}: {rms:.2f} K root mean square, and at most {abs(errors[rows]).max():.2f} K"
            )


def picture(pairs: list[tuple[jellyroll.Fit, jellyroll.Fit]]) -> Figure:
    """The measured and the predicted temperatures of each cell."""
    sheet = Figure(figsize=(11, 4.4), layout="constrained")
    for axes, (both, outside) in zip(sheet.subplots(1, len(pairs)), pairs, strict=True):
        test, minutes = both.tests[0], both.tests[0].time / 60
        axes.axvspan(minutes[test.is_fitted][-1], minutes[-1], color="0.92", label="left out of the fit")
        for sensor, colour in (("core", "C3"), ("surface", "C0")):
            style = {"color": colour, "alpha": 0.5, "linewidth": 3.5, "label": f"measured {sensor}"}
            axes.plot(minutes, test.measured[sensor] - 273.15, **style)
        for sensor, label in (("core", "model, fitted to all thermocouples"), ("surface", None)):
            axes.plot(minutes, test.predicted[sensor] - 273.15, color="black", linewidth=0.9, label=label)
        unseen = outside.tests[0].predicted["core"] - 273.15
        axes.plot(minutes, unseen, color="C2", linewidth=0.9, label="core, fitted to the surface alone")
        axes.set(title=both.case.name, xlabel="time (min)", ylabel="temperature (°C)", xlim=(0, minutes[-1]))
        axes.grid(alpha=0.25)
    sheet.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=9)
    return sheet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results"))
    folder = parser.parse_args().out
    pairs = [(fitted(cell, with_core=True), fitted(cell, with_core=False)) for cell in CELLS]
    for pair in pairs:
        report(*pair)
    folder.mkdir(parents=True, exist_ok=True)
    picture(pairs).savefig(folder / "measured_fits.png", dpi=100)


if __name__ == "__main__":
    main()
