"""Small models of a cell for a pack or a system model, each measured against the full solution.

modal          a linear thermal model as independent modes, and its responses
drive          the heat and the surroundings of a case's own run, as such a model's inputs
heat_equation  the full model's heat equation in that form
state_space    its reduction to a few states
core_surface   the two temperatures of PyBaMM's thermal model
coupled        the run that PyBaMM would make with them
pybamm_values  the same under PyBaMM's names, with the foils' resistance
result         what an export returns
remarks        what its errors cover, and what its models leave out
export         all of these for one case
"""
