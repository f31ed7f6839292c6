"""A charge or a discharge in time: all the local models, the terminals and the heat, advanced together."""

from collections.abc import Callable

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.electrochemistry import Electrochemistry
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2
from jellyroll.case.limits import MAX_TIME_STEPS
from jellyroll.case.rates import amperes
from jellyroll.errors import InputError
from jellyroll.parallel import Comm
from jellyroll.solvers.discharge.circuit import Circuit
from jellyroll.solvers.discharge.local import LocalModel
from jellyroll.solvers.discharge.march import Limits, March
from jellyroll.solvers.discharge.model_warnings import negative_heats
from jellyroll.solvers.discharge.ports import Foils, ThermalModes
from jellyroll.solvers.discharge.run import Run
from jellyroll.solvers.discharge.schedule import stretches
from jellyroll.solvers.discharge.stepper import Stepper
from jellyroll.solvers.discharge.system import System

_FIXED_STEP_TOLERANCE = 1e-8  # with fixed steps, Newton's method must not hide their error


def integrate(
    case: Case,
    foils: Foils,
    modes: ThermalModes,
    tolerance: float,
    comm: Comm | None = None,
    progress: Callable[[str], None] = lambda _: None,
    *,
    in_active_1: Array | None = None,
) -> Run:
    """The run of a case with `[electrochemistry]`. Every rank passes the same ports, and gets the whole run.

    `tolerance` is the aim for each step's error, at its rows and between them: in the voltage relative to
    1 V, and in the temperature relative to the largest rise. `solver.time_step` replaces that control.
    `in_active_1` is the share of each point's area that lies in the first active layer. It is needed where
    the circuit takes its series resistance from layers that differ.
    """
    chemistry, area = case.electrochemistry, float(foils.areas.sum())
    assert chemistry is not None
    model = _local_model(case, chemistry, area, in_active_1, comm)
    traits, fixed = model.traits, case.solver.time_step
    capacity, hold = traits.capacity * area, chemistry.hold_until_current
    limits = Limits(traits.min_voltage, traits.max_voltage, None if hold is None else amperes(hold, capacity))
    if fixed and case.duration is None:
        _check_steps(capacity / abs(amperes(case.electrical.constant_current, capacity)) / fixed)
    stepper = Stepper(
        System(model, foils, modes, comm), min(tolerance, _FIXED_STEP_TOLERANCE) if fixed else tolerance
    )
    march = March(stepper, limits, fixed, progress)
    with np.errstate(all="ignore"):  # a trial step may leave the range of a model, and is then rejected
        ending = march.follow(stretches(case, capacity))
    rows = march.record.rows()
    return Run(
        rows=rows,
        starts=np.array(march.record.starts, np.intp),
        heat_sources=traits.heat_sources,
        capacity=capacity,
        ending=ending or ("duration" if case.thermal and case.thermal.duration else "profile"),
        failure=march.failure,
        warnings=(*traits.warnings, *march.record.ranges.warnings(), *negative_heats(traits, rows)),
        hold_start=march.hold_start,
        rejected_steps=march.rejected,
        factorisations=stepper.factorisations,
        evaluations=stepper.evaluations,
    )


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
        from jellyroll.solvers.discharge.pybamm_model import PybammModel

        return PybammModel(chemistry, comm)
    first, second = (
        case.conductivities()[i].across / case.materials[i].thickness for i in (ACTIVE_1, ACTIVE_2)
    )
    is_used = chemistry.resistance is None and chemistry.area_specific_resistance is None
    if in_active_1 is None and is_used and not np.isclose(first, second, rtol=1e-9, atol=0):
        raise ValueError("the active layers differ, so integrate needs in_active_1")
    share = np.array(0.5) if in_active_1 is None else in_active_1
    return Circuit(chemistry, area, 1 / (share * first + (1 - share) * second))
