"""A DOLFINx function space on a user's mesh, with its physical names as measures and degrees of freedom."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la

from jellyroll.arrays import Array, Indices
from jellyroll.mesh.section import Edges
from jellyroll.parallel import on_root
from jellyroll.solvers.elements.compiled import compile_form
from jellyroll.solvers.results.distributed import DistributedMesh

_INTEGRALS = {"cell": fem.IntegralType.cell, "exterior_facet": fem.IntegralType.exterior_facet}
_COMPILED: dict[str, fem.forms.CompiledForm] = {}  # by signature; this also keeps their libraries loaded


class Regions:
    """`V` is the space of continuous polynomials of `degree`, and `dx` the measure of the whole mesh.

    Every region is subdomain 1 of a measure of its own. So regions may overlap, and one compiled form
    serves them all.
    """

    def __init__(self, part: DistributedMesh, degree: int) -> None:
        self.part, self.whole, self.mesh, self.comm = part, part.whole, part.mesh, part.comm
        self.V = fem.functionspace(self.mesh, ("Lagrange", degree))
        self.owned: int = self.V.dofmap.index_map.size_local
        for_curves = 2 if self.whole.degree > 1 else 0  # a curved cell's Jacobian is not constant
        self._rule = {"quadrature_degree": 2 * degree + 1 + for_curves}
        self.dx = self.over_cells(np.arange(len(self.whole.layer)))

    def over_cells(self, cells: Indices) -> ufl.Measure:
        """The measure of some of the whole mesh's cells."""
        own = self.part.own_cells(cells).astype(np.int32)
        return ufl.Measure("dx", self.mesh, 1, self._rule, [(1, own)])

    def over_edges(self, edges: Edges) -> ufl.Measure:
        """The measure of some of the whole mesh's edges, each seen from one cell."""
        own = np.column_stack(self.part.own_edges(edges)).astype(np.int32)
        return ufl.Measure("ds", self.mesh, 1, self._rule, [(1, own.ravel())])

    def measure(self, name: str) -> ufl.Measure:
        """The measure of a layer, a tab or a wall."""
        if name in self.whole.curves:
            return self.over_edges(self.whole.curves[name])
        return self.over_cells(self._cells(name))

    def dofs(self, name: str) -> Indices:
        """This rank's degrees of freedom in a layer, a tab or a wall, with its ghosts."""
        dofmap, marks = self.V.dofmap, la.vector(self.V.dofmap.index_map)
        if name in self.whole.curves:
            cells, edges = self.part.own_edges(self.whole.curves[name])
            closures = [
                dofmap.dof_layout.entity_closure_dofs(1, e) for e in range(len(self.whole.shape.edges))
            ]
            marks.array[dofmap.list[cells[:, None], np.array(closures)[edges]]] = 1
        else:
            marks.array[dofmap.list[self.part.own_cells(self._cells(name))]] = 1
        marks.scatter_reverse(la.InsertMode.add)
        marks.scatter_forward()
        return np.flatnonzero(marks.array).astype(np.int32)

    def _cells(self, name: str) -> Indices:
        return self.whole.patches[name] if name in self.whole.patches else self.whole.layers[name]

    def total(self, values: Array, dofs: Indices | None = None) -> float:
        """The sum of nodal `values` over all ranks: everywhere, or at `dofs`."""
        mine = values[: self.owned] if dofs is None else values[dofs[dofs < self.owned]]
        return self.comm.allreduce(float(mine.sum()), op=MPI.SUM)

    def form(self, form: ufl.Form) -> fem.Form:
        """`dolfinx.fem.form`, but through jellyroll's cache, which concurrent or killed jobs cannot spoil."""
        on_root(self.comm, lambda: _compiled(form) is None)  # rank 0 compiles, and the others then load
        subdomains = {_INTEGRALS[i.integral_type()]: i.subdomain_data() for i in form.integrals()}
        spaces = [argument.ufl_function_space() for argument in form.arguments()]
        coefficients = {item: item for item in form.coefficients()}
        constants = {item: item for item in form.constants()}
        compiled = replace(_compiled(form), ufl_form=form)
        return fem.create_form(compiled, spaces, self.mesh, subdomains, coefficients, constants)

    def assemble(self, form: fem.Form) -> Array:
        """The nodal values of a linear form, summed over the ranks."""
        vector = fem.assemble_vector(form)
        vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        return vector.array.copy()


def _compiled(form: ufl.Form) -> fem.forms.CompiledForm:
    if form.signature() not in _COMPILED:  # kept without its UFL, which would keep the mesh alive
        _COMPILED[form.signature()] = replace(compile_form(form), ufl_form=None)
    return _COMPILED[form.signature()]
