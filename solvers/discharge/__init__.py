"""A charge or a discharge from case to result: reduce, integrate, refine until the tolerance is met."""
