"""A run on a user's own mesh, in two or three dimensions. The equations are those of `solvers/general`.

matching.py    reading the mesh on rank 0, and whether it and the case fit together
conductors.py  which further volumes carry current
layers.py      the layers' thickness and normal, found from the mesh
one_degree.py  both problems at one polynomial degree, and their figures
estimate.py    the error, from solves at successive degrees
solve.py       the whole run
"""

from jellyroll.process import start_fenics

start_fenics()
