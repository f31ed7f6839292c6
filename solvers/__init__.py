"""The full electrical and thermal problems, in DOLFINx and PETSc. `full` ties the folders together.

results/    what every model returns, full or reduced
elements/   finite elements on a section: forms, spaces and the linear solve
physics/    the electrical and the thermal problem
stepping/   time stepping
extruded/   three dimensions: any section, times elements along the height
sparse/     their section problems, factorised for many shifts on many ranks
own_mesh/   a user's own mesh, in plain DOLFINx
discharge/  local models of the electrochemistry, and their integration in time
accuracy/   the ladder of discretisations, and the error estimate

`results`, `stepping` and `accuracy` need only NumPy, so that the reduced models can share them.
"""
