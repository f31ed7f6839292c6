"""Cases and helpers that the tests share."""

import csv
import functools
import html
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import jellyroll

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())
CELL_21700 = DATA / "cell_21700.toml"
JELLYROLL = [sys.executable, "-m", "jellyroll"]
AMBIENT = 298.15


def paper(ratio=2e-7, turns=20, **cell):
    """The paper's cell from radius 0.25 to 1, with its layers scaled to fit `turns`."""
    pitch = 0.75 / turns
    values = {
        "layers.*.thickness": 0.1 * pitch,
        "layers.active_*.thickness": 0.4 * pitch,
        "cell.turns": turns,
    }
    values |= {"layers.active_*.conductivity": ratio} | {f"cell.{key}": value for key, value in cell.items()}
    return jellyroll.load_case("paper").with_values(values)


def small(values=None):
    """A real cell's layers, with heat capacities, in four turns."""
    base = {"cell.turns": 4, "layers.*.density": 2500, "layers.*.specific_heat": 900, "electrical.current": 1}
    return jellyroll.load_case(CELL_21700).with_values(base).with_values(values or {})


def patch(collector, position, width="1 mm", **more):
    return {"collector": collector, "position": position, "width": width, **more}


def end(collector, position, **more):
    return {"collector": collector, "position": position, **more}


@functools.cache
def solved(case):
    return jellyroll.solve(case)


def mpirun(ranks):
    return [str(Path(sys.executable).with_name("mpirun")), "-n", str(ranks)]


def start(arguments, env=None, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    arguments = [str(argument) for argument in arguments]
    return subprocess.Popen(
        arguments, env=os.environ | (env or {}), start_new_session=True, **pipes, **options
    )


def kill(process):
    """SIGKILL a process and all that descend from it. MPI's ranks are in process groups of their own."""
    family = [process.pid]
    for pid in family:
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            family += map(int, children.read_text().split())
    for pid in reversed(family):
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            continue
    process.communicate()


def run(arguments, timeout=300, **options):
    """Run a process to its end, or fail the test at the timeout."""
    process = start(arguments, **options)
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill(process)
        raise
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def read_json(path):
    return json.loads(Path(path).read_text())


def read_rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def numbers(data, prefix=""):
    """Every number in nested data, by its path."""
    if isinstance(data, dict | list):
        items = data.items() if isinstance(data, dict) else enumerate(data)
        return {
            path: value for key, item in items for path, value in numbers(item, f"{prefix}/{key}").items()
        }
    return {prefix: data} if isinstance(data, int | float) else {}


def discharging(values=None):
    """`small` with an equivalent circuit, which is emptied at 2C."""
    chemistry = {
        "capacity": "0.4 Ah",
        "min_voltage": 3.3,
        "activation_energy": "30 kJ/mol",
        "open_circuit_voltage": {"soc": [0, 0.2, 1], "value": [3.0, 3.6, 4.2]},
        "entropic_coefficient": -1e-4,
        "rc": [{"area_specific_resistance": "8 ohm cm2", "time_constant": 60}],
    }
    return small({"electrical.current": 0.8, "electrochemistry": chemistry}).with_values(values or {})


def report_text(folder):
    """The words of a folder's report.html."""
    body = Path(folder, "report.html").read_text().partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())
