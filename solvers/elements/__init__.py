"""Finite elements on a section: the weak forms, their kernels, the space and the linear solve."""

from jellyroll.process import start_fenics

start_fenics()
