"""How fast can a 4680 cell go from 10% to 80% without plating, with tabs and without?

python examples/fast_charge.py [FOLDER]

Each cell is charged at the anode's limit by the full solution and by the lumped model. The lumped model's
current is then played to the full solution, to show how far below the limit it takes the worst place.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jellyroll

TABS = jellyroll.load_case("4680").to_dict()["tabs"]  # three strips of the cell's full height on each foil
SOCS = np.linspace(0.1, 0.8, 351)[1:-1]  # at which the two currents are compared
STYLES = {"full": "-", "lumped": "--", "replayed": ":"}
LABELS = {
    "full": "full solution",
    "lumped": "lumped model",
    "replayed": "full solution, lumped model's current",
}


def three_runs(case: jellyroll.Case) -> dict[str, jellyroll.Solution]:
    full, lumped = jellyroll.solve(case), jellyroll.solve(case, "lumped")
    times = np.append(np.arange(0, 60, 4.0), np.linspace(60, lumped.discharge.duration, 50))
    current = lumped.discharge.history_at(times)["current_A"]
    profile = {"time": times.tolist(), "current": current.tolist(), "discharge": "positive"}
    replay = case.with_values(
        {"electrical": {"current_profile": profile}, "electrochemistry.max_voltage": 4.4}
    )
    return {"full": full, "lumped": lumped, "replayed": jellyroll.solve(replay)}


def charging_rate(solution: jellyroll.Solution) -> np.ndarray:
    """The C-rate at each of SOCS."""
    history = solution.history
    return np.interp(SOCS, history["soc"], -3600 * history["current_A"] / solution.discharge.capacity)


def table_row(name: str, runs: dict[str, jellyroll.Solution]) -> str:
    full, lumped, replayed = runs.values()
    (step,), excess = full.discharge.steps, charging_rate(lumped) / charging_rate(full) - 1
    lowest, error = (
        replayed.discharge.lowest_anode_potential,
        replayed.error_estimate["anode_potential_min_V"],
    )
    figures = [
        f"{step.duration / 60:.1f} ± {step.errors['duration'] / 60:.1f}",
        f"{full.temperature_max - 273.15:.1f}",
        f"{lumped.discharge.duration / 60:.1f}",
        f"{excess.mean():.0%}, at most {excess.max():.0%}",
        f"{1e3 * lowest.value:.0f} ± {1e3 * error:.0f}",
        f"{replayed.temperature_max - 273.15:.1f}",
    ]
    return f"| {name} | {' | '.join(figures)} |"


def draw(cells: dict[str, dict[str, jellyroll.Solution]], path: Path) -> None:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    current, anode, hottest = figure.subplots(1, 3)
    for (name, runs), colour in zip(cells.items(), ("tab:blue", "tab:red"), strict=True):
        for kind, solution in runs.items():
            history = solution.history
            soc, style = 100 * history["soc"], {"color": colour, "linestyle": STYLES[kind]}
            anode.plot(soc, 1e3 * history["anode_potential_min_V"], label=f"{name}: {LABELS[kind]}", **style)
            hottest.plot(soc, history["temperature_max_K"] - 273.15, **style)
            if kind != "replayed":
                current.plot(100 * SOCS, charging_rate(solution), **style)
    current.set(ylabel="charging current (C-rate)", ylim=0)
    anode.set(ylabel="lowest anode potential\n(mV vs Li/Li+)", ylim=(None, 60))
    hottest.set(ylabel="hottest point (°C)")
    for axes in figure.axes:
        axes.set(xlabel="state of charge (%)")
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=100)


def main(folder: str = "results") -> None:
    tabless = jellyroll.load_case("4680-fast-charge")
    cells = {"tabless": three_runs(tabless), "six tabs": three_runs(tabless.with_values({"tabs": TABS}))}
    print(*(table_row(name, runs) for name, runs in cells.items()), sep="\n")
    Path(folder).mkdir(parents=True, exist_ok=True)
    draw(cells, Path(folder) / "fast_charge.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
