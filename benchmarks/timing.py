"""Timing whole processes, one thread each."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
JELLYROLL = Path(sys.executable).with_name("jellyroll")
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


def measure(command: Sequence[object], status: int = 0) -> Timing:
    """Run `command` once in an empty folder."""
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
        if process.returncode != status:
            raise SystemExit(f"{command} ended with {process.returncode}:\n" + "\n".join(lines[-20:]))
        texts = [line for line in lines if line.startswith("{")]
        texts += [path.read_text() for path in Path(folder).glob("results/*.json")]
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


def own_seconds(run: Timing) -> float:
    """The time that a script reported for its timed part, or else that of the whole process."""
    return run.report.get("seconds", run.seconds) if run.report else run.seconds
