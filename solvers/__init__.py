"""The full electrical and thermal problems, in DOLFINx and PETSc.

`result`, `field` and `transient` need only NumPy, so that the reduced models can share them.
"""
