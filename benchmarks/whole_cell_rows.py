"""The benchmarks of the whole cell in three dimensions, and of long current profiles."""

import math
import random
from collections.abc import Iterator
from pathlib import Path

from timing import (
    FLOOR,
    SOLVE,
    TWO_RANKS,
    Result,
    accuracy,
    growth,
    in_turn,
    measure,
    own_seconds,
    script,
    two_ranks,
)

PEER_TURNS, PEER_DEGREE = 50, 3  # about the most that the faster peer finishes in five minutes
PEER_SECONDS = 360  # at which a peer is stopped, with its untimed meshing
TIMED_OUT = 124  # the exit status of `timeout`


def against_floor(out: Path) -> Iterator[Result]:
    presets = ("21700-3d", "4680-tabless")
    floor, *runs = in_turn(FLOOR, *((*SOLVE, preset) for preset in presets), repeats=5)
    for preset, run in zip(presets, runs, strict=True):
        detail = f"{run.seconds:.1f} s, floor {floor.seconds:.2f} s; {accuracy(run)}"
        yield Result(f"`solve {preset}`, over the floor", run.seconds / floor.seconds, 12, False, detail)
        unknowns = f"{run.report['unknowns']} unknowns"
        yield Result(f"`solve {preset}`: peak memory, GB", run.megabytes / 1e3, 1.5, False, unknowns)


def on_two_ranks(out: Path) -> Iterator[Result]:
    edge_tabs = (*SOLVE, "21700-3d", "--set", "tabs.*.length=0")
    yield from two_ranks("`21700-3d` with edge tabs", edge_tabs, 3)
    yield from two_ranks("the same with a cooled side", (*edge_tabs, "--set", "thermal.outer=1000"), 1)


def general_engine(out: Path) -> Iterator[Result]:
    what = "`21700-3d` to 1% on the general engine"
    command = (*SOLVE, "21700-3d", "--set", "solver.engine=dolfinx", "--set", "solver.tolerance=0.01")
    measure((*command, "--set", "cell.turns=2", "--set", "electrical.current=0.2"))  # compiles the forms
    floor, one, two = in_turn(FLOOR, command, (*TWO_RANKS, *command), repeats=3)
    for ranks, run in (("one rank", one), ("two ranks", two)):
        detail = f"{run.seconds:.1f} s, floor {floor.seconds:.2f} s, {run.megabytes:.0f} MB; {accuracy(run)}"
        yield Result(f"{what}, {ranks}: over the floor", run.seconds / floor.seconds, 60, False, detail)


def with_turns(out: Path) -> Iterator[Result]:
    cells = [
        (*SOLVE, "21700-3d", "--set", f"cell.turns={turns}", "--set", "electrical.current=2")
        for turns in (6, 60)
    ]
    return growth("3D, 60 turns against 6", *in_turn(FLOOR, *cells, repeats=3))


def with_rows(out: Path) -> Iterator[Result]:
    commands, noise = [], random.Random(0)
    for count in (100_000, 1_000_000):
        path = (out / f"profile_{count}.csv").resolve()
        with path.open("w") as file:  # row by row, since a child's peak memory starts from this process's
            file.write("time_s,current_A\n")
            file.writelines(f"{n / 10},{5 * math.sin(n / 400) + noise.gauss():.3f}\n" for n in range(count))
        commands.append((*SOLVE, "21700", "--set", f"electrical.current_profile={path}"))
    return growth("a profile of 1M rows against 100k", *in_turn(FLOOR, *commands, repeats=1))


def against_peers(out: Path) -> Iterator[Result]:
    ours = in_turn(script("whole_cell", PEER_TURNS, PEER_DEGREE), repeats=3)[0]
    details, times = [f"{own_seconds(ours):.1f} s"], []
    for name in ("DOLFINx", "NGSolve"):
        command = script(f"whole_cell_{name.lower()}", PEER_TURNS, PEER_DEGREE)
        run = measure(("timeout", PEER_SECONDS, *command), 0, TIMED_OUT)
        if run.report is None:
            details.append(f"{name} was stopped after {PEER_SECONDS} s")
            continue
        times.append(own_seconds(run))
        gaps = (abs(run.report[figure] / ours.report[figure] - 1) for figure in ("conductance", "rise"))
        agreement = "resistance within {:.0e}, peak within {:.0e}".format(*gaps)
        details.append(f"{name} {times[-1]:.0f} s ({agreement})")
    what = f"3D, {ours.report['unknowns']} unknowns of degree {PEER_DEGREE}: speed-up on the faster peer"
    yield Result(what, min(times, default=math.nan) / own_seconds(ours), 20, True, "; ".join(details))
