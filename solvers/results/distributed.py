"""A named mesh as a DOLFINx mesh, spread over the ranks, and cellwise arrays as `Function`s on it."""

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx import fem

from jellyroll.arrays import Array, Indices
from jellyroll.errors import InputError
from jellyroll.mesh.named_mesh import NamedMesh
from jellyroll.mesh.section import Edges
from jellyroll.parallel import Comm


class DistributedMesh:
    """`mesh` is the DOLFINx mesh of `whole`, which every rank holds. `cells` are this rank's, in `whole`."""

    def __init__(self, whole: NamedMesh, comm: Comm) -> None:
        self.whole, self.comm = whole, comm
        crowded = f"the mesh has only {len(whole.layer)} cells, too few for {comm.size} ranks: use fewer"
        if len(whole.layer) < comm.size:
            raise InputError(crowded)
        self.mesh = _create(whole, comm)
        self.cells: Indices = np.asarray(self.mesh.topology.original_cell_index, dtype=np.intp)
        if comm.allreduce(len(self.cells), op=MPI.MIN) == 0:
            raise InputError(crowded)
        self._local = np.full(len(whole.layer), -1, dtype=np.intp)
        self._local[self.cells] = np.arange(len(self.cells))

    def own_cells(self, cells: Indices) -> Indices:
        """Those of the whole mesh's `cells` that this rank holds, in its own numbering."""
        local = self._local[cells]
        return np.sort(local[local >= 0])

    def own_edges(self, edges: Edges) -> Edges:
        """Those of the whole mesh's `edges` that this rank holds, in its own numbering."""
        local = self._local[edges[0]]
        return local[local >= 0], edges[1][local >= 0]

    def per_cell(self, values: Array, name: str = "f") -> fem.Function:
        """The function with one of `values` in each cell of the whole mesh."""
        return self._filled(fem.functionspace(self.mesh, ("DG", 0)), values[:, None], name)

    def function(self, values: Array, name: str, family: str = "Lagrange") -> fem.Function:
        """The function with the cellwise `values` of the whole mesh; in the family "DG" it may jump."""
        shape = self.whole.shape
        variant = basix.LagrangeVariant.gll_warped
        element = basix.ufl.element(
            family, shape.name, shape.degree_of(values), variant, shape=values.shape[2:]
        )
        return self._filled(fem.functionspace(self.mesh, element), values, name)

    def _filled(self, space: fem.FunctionSpace, values: Array, name: str) -> fem.Function:
        function = fem.Function(space, name=name)
        function.x.array.reshape(-1, *values.shape[2:])[space.dofmap.list] = values[self.cells]
        function.x.scatter_forward()
        return function

    def gather(self, function: fem.Function) -> Array:
        """The cellwise values of a scalar function on the whole mesh, on every rank."""
        mine = function.x.array[function.function_space.dofmap.list]
        values = np.empty((len(self._local), mine.shape[1]))
        for cells, part in self.comm.allgather((self.cells, mine)):
            values[cells] = part
        return values


def _create(whole: NamedMesh, comm: Comm) -> dolfinx.mesh.Mesh:
    """The mesh, with evenly spaced nodes in each cell, as DOLFINx's file formats need."""
    shape, degree = whole.shape, whole.degree
    numbers = whole.node_numbers(degree)
    points = np.empty((numbers.max() + 1, 2))
    points[numbers] = shape.at(whole.nodes, shape.even_nodes(degree))
    element = basix.ufl.element("Lagrange", shape.name, degree, basix.LagrangeVariant.equispaced, shape=(2,))
    cells, mine = np.array_split(numbers, comm.size)[comm.rank], np.array_split(points, comm.size)[comm.rank]
    return dolfinx.mesh.create_mesh(comm, cells, ufl.Mesh(element), mine)
