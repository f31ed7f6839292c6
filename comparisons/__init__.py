"""Reduced models held against the full solution: the paper's table, comparisons, validation, sweeps."""

DEFAULT_MAX_ERROR = 0.01  # within which a comparison recommends a model
