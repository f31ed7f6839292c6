"""A charge or a discharge in time: all the local models, the terminals and the heat, advanced together."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.electrochemistry import Electrochemistry
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2
from jellyroll.case.limits import MAX_TIME_STEPS
from jellyroll.errors import ComputationError, InputError, JellyrollError
from jellyroll.parallel import Comm
from jellyroll.solvers.integration.condensed import CondensedFoils, ThermalModes
from jellyroll.solvers.integration.events import Event
from jellyroll.solvers.integration.progress import Reporter
from jellyroll.solvers.integration.quantities import VOLTAGE
from jellyroll.solvers.integration.run import BEFORE_FAILURE, Failure, Run
from jellyroll.solvers.integration.simulation import Simulation
from jellyroll.solvers.integration.stepper import Stepper
from jellyroll.solvers.integration.steps import Protocol, protocol_of
from jellyroll.solvers.integration.system import System
from jellyroll.solvers.local_models.circuit import Circuit
from jellyroll.solvers.local_models.interface import LocalModel, Traits
from jellyroll.solvers.results.outputs import SOC

_FIXED_STEP_TOLERANCE = 1e-8  # with fixed steps, Newton's method must not hide their error


def integrate(
    case: Case,
    foils: CondensedFoils,
    modes: ThermalModes,
    tolerance: float,
    comm: Comm | None = None,
    progress: Callable[[str], None] = lambda _: None,
    *,
    in_active_1: Array | None = None,
    coarser: Run | None = None,
    stop_short: bool = False,
) -> Run:
    """The run of a case with `[electrochemistry]`. Every rank passes the same, and gets the whole run.

    `tolerance` is the aim for each step's error, at its rows and between them: in the voltage relative to
    1 V, and in the temperature relative to the largest rise. `solver.time_step` replaces that control.
    `in_active_1` is the share of each point's area that lies in the first active layer. It is needed where
    the circuit takes its series resistance from layers that differ. A `coarser` run says how long this one
    will last. With `stop_short`, this one stops just before that one failed, and takes over its failure.
    """
    chemistry, area = case.electrochemistry, float(foils.areas.sum())
    assert chemistry is not None
    model = _local_model(case, chemistry, area, in_active_1, comm)
    traits, fixed = model.traits, case.solver.time_step
    protocol = protocol_of(case, traits, area)
    expected = coarser.duration if coarser else _expected_duration(protocol, traits, area)
    if fixed and case.duration is None:
        _check_steps(traits.capacity * area / abs(protocol.steps[0].setpoints[0]) / fixed)
    inherited = coarser.failure if coarser and stop_short else None
    if inherited:
        protocol = replace(protocol, duration=BEFORE_FAILURE * inherited.time)
    system = System(model, foils, modes, comm)
    stepper = Stepper(system, min(tolerance, _FIXED_STEP_TOLERANCE) if fixed else tolerance)
    simulation = Simulation(stepper, protocol, fixed, Reporter(progress, expected or math.inf))
    with np.errstate(all="ignore"):  # a trial step may leave the range of a model, and is then rejected
        event = simulation.run()
    if not simulation.has_started:
        raise _cannot_start(event, traits)

    failure = Failure(simulation.time, event.point, event.cause, event.kind) if event.cause else None
    if inherited and event.ending == "duration":
        failure = inherited
    taken = zip(protocol.steps, simulation.steps, strict=False)
    return Run(
        **vars(simulation.record.finished()),
        traits=traits,
        area=area,
        steps=simulation.steps,
        ending="failure" if failure else event.ending,
        failure=failure,
        hold_start=next((result.start for step, result in taken if step.quantity is VOLTAGE), None),
        factorisations=stepper.factorisations,
    )


def _expected_duration(protocol: Protocol, traits: Traits, area: float) -> float:
    """About how long the run lasts, for reporting its progress."""
    step, soc = protocol.steps[0], traits.start[traits.column(SOC)]
    current = step.setpoints[0]
    to_pass = traits.soc_capacity * area * (soc if current > 0 else 1 - soc)
    is_timed = step.times[-1] < math.inf or not current
    return min(step.times[-1] if is_timed else to_pass / abs(current), protocol.duration)


def _cannot_start(event: Event, traits: Traits) -> JellyrollError:
    check = (
        "Check initial_soc and the current, which is positive on discharge unless its profile says otherwise"
    )
    if event.ending == "failure":
        return ComputationError(f"the run cannot start: {event.cause}")
    why = "the cell starts at its voltage limit"
    if event.ending in ("min_voltage", "max_voltage"):
        why = f"the load takes the voltage past {getattr(traits, event.ending):g} V at the start"
    return InputError(f"electrochemistry.{event.ending}: the run would end at once, since {why}. {check}")


def _check_steps(steps: float) -> None:
    if steps > MAX_TIME_STEPS:
        raise InputError(
            f"solver.time_step: gives {steps:.3g} time steps over the cell's capacity, past the limit of "
            f"{MAX_TIME_STEPS}: raise it, or leave it out"
        )


def _local_model(
    case: Case, chemistry: Electrochemistry, area: float, in_active_1: Array | None, comm: Comm | None
) -> LocalModel:
    if not chemistry.is_circuit:
        from jellyroll.solvers.local_models.pybamm_model import PybammModel

        return PybammModel(chemistry, comm)
    first, second = (
        case.conductivities()[i].across / case.materials[i].thickness for i in (ACTIVE_1, ACTIVE_2)
    )
    is_used = chemistry.resistance is None and chemistry.area_specific_resistance is None
    if in_active_1 is None and is_used and not np.isclose(first, second, rtol=1e-9, atol=0):
        raise ValueError("the active layers differ, so integrate needs in_active_1")
    share = np.array(0.5) if in_active_1 is None else in_active_1
    return Circuit(chemistry, area, 1 / (share * first + (1 - share) * second))
