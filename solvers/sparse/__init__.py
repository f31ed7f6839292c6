"""Solving (A + shift B) x = b on a section, for many shifts and loads at once, on any number of ranks.

Each rank holds a ring of the winding. A matrix or a load holds that ring's own contribution, and the true
one is the sum over the ranks. A field has the same value on every rank that has the node.
"""
