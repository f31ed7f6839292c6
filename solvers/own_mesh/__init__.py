"""The electrical and the steady thermal problem on a user's own mesh, in plain DOLFINx.

regions.py     the mesh's physical names as measures and degrees of freedom
conduction.py  -div(c grad u) = f, solved to full accuracy at any contrast
layers.py      the layers' thickness and normal, found from the mesh
electrical.py  the potential
thermal.py     the temperature
one_degree.py  both of them at one polynomial degree, and their figures
estimate.py    the error, from solves at successive degrees
matching.py    whether the case and the mesh fit together
solve.py       the whole run
"""

from jellyroll.process import start_fenics

start_fenics()
