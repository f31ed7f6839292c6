"""The paper's two-potential model (V), written in PyBaMM, as an outside client of jellyroll.

From this folder:

    jellyroll validate paper --model pybamm_two_potential:potentials --max-error 0.03

It takes the paper's tabs: the positive one at the outer end, and the negative one at the inner end.
"""

import math

import numpy as np
import pybamm

import jellyroll


def potentials(case: jellyroll.Case, points: int = 400) -> dict[str, np.ndarray]:
    """Each collector's potential against radius, for a case that is driven by its voltage."""
    if case.electrical.voltage is None or case.tabs != jellyroll.load_case("paper").tabs:
        raise ValueError("this model needs the paper's tabs and a voltage")
    plus, active_1, minus, active_2 = case.materials
    pitch, offset = case.pitch, (plus.thickness + minus.thickness) / 2 + active_1.thickness
    inner, outer = case.cell.inner_radius + offset, case.cell.inner_radius + case.turns * pitch
    leak = sum(layer.conductivity().across / layer.thickness for layer in (active_1, active_2))

    # In the arc length s = pi r^2 / pitch, each collector obeys (sigma d) phi'' = leak (phi - phi_other).
    s = pybamm.SpatialVariable("s", domain="foil", coord_sys="cartesian")
    positive, negative = (pybamm.Variable(name, domain="foil") for name in ("positive", "negative"))
    model = pybamm.BaseModel()
    for mine, other, foil in ((positive, negative, plus), (negative, positive, minus)):
        model.algebraic[mine] = (
            pybamm.div(pybamm.grad(mine)) * foil.conductivity().along * foil.thickness / leak - mine + other
        )
        model.initial_conditions[mine] = pybamm.Scalar(0)
    model.boundary_conditions = {
        positive: {"left": (0, "Neumann"), "right": (case.electrical.voltage, "Dirichlet")},
        negative: {"left": (0, "Dirichlet"), "right": (0, "Neumann")},
    }
    model.variables = {"positive": positive, "negative": negative}

    ends = {
        "min": pybamm.Scalar(math.pi * inner**2 / pitch),
        "max": pybamm.Scalar(math.pi * outer**2 / pitch),
    }
    mesh = pybamm.Mesh({"foil": {s: ends}}, {"foil": pybamm.Uniform1DSubMesh}, {s: points})
    pybamm.Discretisation(mesh, {"foil": pybamm.FiniteVolume()}).process_model(model)
    solution = pybamm.NonlinearSolver().solve(model, [0])
    return {
        "radius_m": np.sqrt(mesh["foil"].nodes * pitch / math.pi),
        "potential_positive_V": solution["positive"].entries[:, 0],
        "potential_negative_V": solution["negative"].entries[:, 0],
    }
