"""Timing whole processes, one thread each."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
JELLYROLL = Path(sys.executable).with_name("jellyroll")
SOLVE = (JELLYROLL, "solve", "--no-plots")
FLOOR = (sys.executable, "-c", "from mpi4py import MPI; import dolfinx, gmsh")
TWO_RANKS = (Path(sys.executable).with_name("mpirun"), "-n", 2)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Timing:
    """The wall time and peak memory of a process, and the JSON that it printed or left as a summary."""

    seconds: float
    megabytes: float
    report: Any


def script(name: str, *arguments: object) -> tuple[object, ...]:
    """The command that runs one of the scripts in this folder."""
    return sys.executable, HERE.resolve() / f"{name}.py", *arguments


def measure(command: Sequence[object], *statuses: int) -> Timing:
    """Run `command` once in an empty folder. It must end with one of `statuses`, by default 0."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        options: dict[str, Any] = {
            "cwd": folder,
            "env": os.environ | _ONE_THREAD,
            "stdin": subprocess.DEVNULL,
        }
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=output, **options)
        _, code, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(code)
        output.seek(0)
        lines = output.read().splitlines()
        if process.returncode not in (statuses or (0,)):
            raise SystemExit(f"{command} ended with {process.returncode}:\n" + "\n".join(lines[-20:]))
        texts = [line for line in lines if line.startswith("{")]
        texts += [path.read_text() for path in Path(folder).glob("results/[!.]*.json")]
        return Timing(seconds, usage.ru_maxrss * 1024 / 1e6, json.loads(texts[-1]) if texts else None)


def in_turn(*commands: Sequence[object], repeats: int, statuses: Sequence[int] = ()) -> list[Timing]:
    """The median run of each command. They take turns, so that a slow spell of the machine hits all."""
    expected = statuses or [0] * len(commands)
    rounds = [[measure(*pair) for pair in zip(commands, expected, strict=True)] for _ in range(repeats)]
    medians = []
    for runs in zip(*rounds, strict=True):
        times = [own_seconds(run) for run in runs]
        medians.append(runs[times.index(statistics.median_low(times))])
    return medians


def accuracy(run: Timing) -> str:
    """The error estimates in the summary of a `solve`."""
    names = {
        "resistance_ohm": "resistance",
        "terminal_voltage_V": "voltage",
        "temperature_max_K": "peak rise",
    }
    estimates = run.report["error_estimate"]
    return "estimates: " + ", ".join(
        f"{name} {estimates[key]:.0e}" for key, name in names.items() if key in estimates
    )


def growth(what: str, floor: Timing, few: Timing, many: Timing) -> Iterator["Result"]:
    """How the time and the memory above the `floor` grow from one run to one of ten times the size."""
    for name, field, unit in (("time", "seconds", "s"), ("memory", "megabytes", "MB")):
        base, low, high = (getattr(run, field) for run in (floor, few, many))
        detail = f"{low - base:.3g} and {high - base:.4g} {unit}; the larger's {accuracy(many)}"
        yield Result(f"{what}: {name} above the floor", (high - base) / (low - base), 13, False, detail)


def two_ranks(what: str, command: Sequence[object], repeats: int) -> Iterator["Result"]:
    """The gain in time from a second rank, and the memory of the larger rank."""
    one, two = in_turn(command, (*TWO_RANKS, *command), repeats=repeats)
    detail = f"{one.seconds:.1f} s and {two.seconds:.1f} s; {accuracy(two)}"
    yield Result(f"{what}: two ranks against one", one.seconds / two.seconds, 1.7, True, detail)
    detail = f"{one.megabytes:.0f} MB and {two.megabytes:.0f} MB"
    yield Result(f"{what}: memory of one of two ranks", two.megabytes / one.megabytes, 0.65, False, detail)


def own_seconds(run: Timing) -> float:
    """The time that a script reported for its timed part, or else that of the whole process."""
    return run.report.get("seconds", run.seconds) if run.report else run.seconds


@dataclass(frozen=True)
class Result:
    """A measured figure, which should be at least its target if `at_least`, and else at most."""

    measure: str
    value: float
    target: float
    at_least: bool
    detail: str

    def __str__(self) -> str:
        met = self.value >= self.target if self.at_least else self.value <= self.target
        target = f"{'>=' if self.at_least else '<='} {self.target:g}"
        return (
            f"| {self.measure} | {self.value:.3g} | {target} | {'met' if met else 'MISSED'} | {self.detail} |"
        )
