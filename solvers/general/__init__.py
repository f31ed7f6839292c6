"""The general engine: UFL forms, assembled by DOLFINx and solved by PETSc, on any mesh in 2D or 3D.

electrical.py  the potential: its weak form, and the currents and the heat that follow
thermal.py     the temperature: its weak form, term by term. To add a term, start here
domain.py      what both are posed on: a named mesh with its materials, tabs, cooling and can
spaces.py      function spaces and measures on that, and the assembly of forms
linear.py      a weak form as an operator, solved to full accuracy at any contrast
multigrid.py   conjugate gradients with p-multigrid, for a wound cell in three dimensions
memory.py      whether a matrix fits
wound*.py      a case's winding as a domain, and the answer as a `Solution`

`solvers/own_mesh` makes a domain of a user's mesh. Both step through time with `solvers/heat`.
"""

from jellyroll.process import start_fenics

start_fenics()
