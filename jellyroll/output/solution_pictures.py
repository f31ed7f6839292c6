"""The pictures of `jellyroll solve`."""

import json
import subprocess
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from jellyroll.arrays import Array
from jellyroll.mesh.winding import Geometry
from jellyroll.output.drawing import draw_section, figure
from jellyroll.output.files import printable
from jellyroll.solvers.results.load import current_history
from jellyroll.solvers.results.solution import Solution

_PICTURES = {
    "potential_V": ("potential.png", "potential (V)", "viridis"),
    "heat_W_per_m3": ("heat.png", "heat (W/m3)", "magma"),
    "temperature_K": ("temperature.png", "temperature (K)", "inferno"),
}


def draw_fields(vtu: Path, positions: Array, fields: Mapping[str, Array]) -> None:
    """Draw each field beside its `vtu` file: with PyVista, or with Matplotlib where VTK cannot draw."""
    jobs = [picture_of(name, values) for name, values in fields.items()]
    script = Path(__file__).with_name("render.py")
    command = [sys.executable, "-P", str(script), str(vtu), json.dumps(jobs)]
    failure = _failure(command)
    if failure is None:
        return
    warnings.warn(f"PyVista could not draw the fields ({failure}), so Matplotlib draws them", stacklevel=1)
    for job in jobs:
        with figure(vtu.parent / job["file"], 1, 1, (9, 7.6)) as (axes,):
            norm = (LogNorm if job["log"] else Normalize)(*job["limits"])
            values = np.clip(fields[job["field"]], *job["limits"])
            draw_section(axes, positions, values, job["label"], job["colours"], norm)


def _failure(command: list[str]) -> str | None:
    """Run `command`, and return why it failed, if it did."""
    try:
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    except OSError as error:
        return str(error)
    if done.returncode == 0:
        return None
    ending = f"exit status {done.returncode}" if done.returncode > 0 else f"signal {-done.returncode}"
    last_words = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
    return printable(": ".join([ending, *last_words]))[:300]


def picture_of(name: str, values: Array) -> dict[str, Any]:
    """How to draw the field of this `name`: its file, label, colours and limits."""
    file, label, colours = _PICTURES[name]
    low, high = float(values.min()), float(values.max())
    log = name == "heat_W_per_m3" and high > 0
    if log:  # the heat spans decades, and has no bound at a tab's corner
        high = float(np.quantile(values, 0.999)) or high
        low = min(max(float(np.quantile(values, 0.02)), 1e-3 * high), high / 10)
    elif high - low <= 1e-9 * abs(high):
        low, high = low - 0.5, high + 0.5
    elif abs(low) < 1e-6 * (high - low):  # round-off would show as a label such as -5e-18
        low = 0.0
    digits = 3 if log else 2 + int(np.ceil(np.log10(max(abs(low), abs(high)) / (high - low)) + 0.5))
    style = {"colours": colours, "limits": [low, high], "log": log, "digits": digits}
    return {"field": name, "file": file, "label": label, **style}


def draw_unrolled(path: Path, solution: Solution, foil: Mapping[str, Array]) -> None:
    """The collectors' potentials and the current through each active layer, along the foil."""
    geometry, distance = Geometry.of(solution.case), foil["distance_m"]
    with figure(path, 2, 1, (8, 6), sharex=True) as (top, bottom):
        for layer, name, colour in ((0, "positive", "C3"), (2, "negative", "C0")):
            values = foil[f"potential_{name}_V"]
            top.plot(distance, values, color=colour, label=f"{name} collector")
            middles = [
                (contact.start + contact.stop) / 2 for contact in geometry.contacts if contact.layer == layer
            ]
            tabs = [geometry.winding.distance(station, 0.0) for station in middles]
            top.plot(tabs, np.interp(tabs, distance, values), "o", color=colour, label=f"{name} tab")
        for name, colour in (("active_1", "C2"), ("active_2", "C1")):
            bottom.plot(
                distance, foil[f"current_density_{name}_A_per_m2"], color=colour, label=name.replace("_", " ")
            )
        top.set(ylabel="potential (V)")
        bottom.set(xlabel="distance along the positive foil from its inner end (m)")
        bottom.set(ylabel="through-layer current (A/m2)")
        top.legend()
        bottom.legend()


def draw_history(path: Path, solution: Solution, history: Mapping[str, Array]) -> None:
    """The current and the extreme temperatures against time."""
    with figure(path, 2, 1, (8, 6), sharex=True, height_ratios=[2, 1]) as (top, bottom):
        top.plot(history["time_s"], history["temperature_max_K"], color="C3", label="hottest point")
        top.plot(history["time_s"], history["temperature_min_K"], color="C0", label="coldest point")
        top.set(ylabel="temperature (K)")
        top.legend()
        bottom.plot(*current_history(solution.case, 1 / solution.resistance), color="black", linewidth=1)
        bottom.set(xlabel="time (s)", ylabel="current (A)")
