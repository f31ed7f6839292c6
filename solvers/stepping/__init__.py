"""Transient heat: a small basis of modes, stepped in time with the error controlled."""
