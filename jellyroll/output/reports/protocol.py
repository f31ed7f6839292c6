"""A protocol's steps and cycles, and a run's further outputs, in words."""

from collections import Counter

from jellyroll.output.wording import LIMIT_WORDS, Lines, celsius
from jellyroll.solvers.results.discharge import ENDINGS, Discharge, StepResult
from jellyroll.units import HOUR

_MOST_STEPS = 12  # that are listed; steps.csv has them all
_ENDED = {
    "voltage": "at its voltage",
    "current": "at its current",
    "soc": "at its state of charge",
    "charge": "at its charge",
    "temperature": "at its temperature",
    "duration": "on time",
}


def protocol_lines(run: Discharge) -> Lines:
    """The steps of the last cycle, what was skipped, the limits that acted, and the cycles."""
    last = [step for step in run.steps if step.cycle == run.steps[-1].cycle]
    lines = [("cycles", _cycles(run))] if last[0].cycle > 1 else []
    lines += [(f"step {step.step}", _step(step)) for step in last[:_MOST_STEPS]]
    if len(last) > _MOST_STEPS:
        lines.append(("steps", f"steps.csv has the other {len(last) - _MOST_STEPS}"))
    skipped = Counter(step.step for step in run.steps if step.ending == "skipped")
    if skipped.total() > sum(step.ending == "skipped" for step in last[:_MOST_STEPS]):
        counts = ", ".join(f"step {number} in {count} of the cycles" for number, count in skipped.items())
        lines.append(("skipped", f"{counts}, since the ending held at the start"))
    if run.limited:
        lines.append(
            (
                "limits",
                "; ".join(f"{LIMIT_WORDS[name]} for {time:.5g} s" for name, time in run.limited.items()),
            )
        )
    return lines


def _step(step: StepResult) -> str:
    if step.ending == "skipped":
        return f"{step.instruction}: skipped, since its ending held at its start"
    ended = _ENDED.get(step.ending) or f"when {ENDINGS[step.ending]}"
    charge = f"{abs(step.charge) / HOUR:.4f} Ah {'taken in' if round(step.charge, 9) < 0 else 'delivered'}"
    state = f"{step.terminal_voltage:.4f} V, {step.soc:.1%} charged and {celsius(step.temperature_max)}"
    return f"{step.instruction}: {step.duration:.5g} s and {charge}; ended {ended}, with {state}"


def _cycles(run: Discharge) -> str:
    done = [cycle for cycle in run.cycles if cycle.is_complete]
    text = f"{len(done)} complete"
    if len(done) > 1 and done[0].capacity:
        first, last = done[0].capacity / HOUR, done[-1].capacity / HOUR
        text += f"; the first delivered {first:.5g} Ah, and the last {last:.5g} Ah ({last / first:.2%})"
    return f"{text}. The steps below are those of cycle {run.steps[-1].cycle}"


def output_lines(run: Discharge) -> Lines:
    """Each further output at the end of the run, and where it is highest."""
    lines = []
    for output in (output for output in run.outputs if output.name in run.highest):
        mean, low, high = (output.shown_in[0] * run.history[name][-1] for name in output.columns.values())
        place = run.highest[output.name]
        where = "" if place is None else f", from {low:.5g} to {high:.5g}; highest {place}"
        lines.append(("output", f"{output.label}: {mean:.5g} at the end{where}"))
    return lines
