"""The sinks of a wall and of a tab."""

from jellyroll.mesh.section import Edges
from jellyroll.mesh.winding import Contact
from jellyroll.solvers.elements import forms
from jellyroll.solvers.elements.linear import Sink
from jellyroll.solvers.elements.space import Space


def surface_sink(space: Space, edges: Edges) -> Sink:
    """The sink of a unit coefficient on `edges`, for a unit height."""
    cells, facets = space.own_edges(edges)
    return Sink(cells, space.kernel(forms.transfer)(space.nodes[cells], facets))


def contact_sink(space: Space, contact: Contact) -> Sink:
    """A unit conductance, spread evenly over a tab's end face or its patch."""
    if contact.start == contact.stop:
        sink = surface_sink(space, space.section.face(contact))
    else:
        cells = space.own_cells(space.section.patch(contact))
        sink = Sink(cells, space.kernel(forms.storage)(space.nodes[cells]))
    return sink.scaled(1 / space.total(sink.matrices.sum()))
