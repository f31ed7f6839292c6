"""A charge or discharge of a wound cell: all that surrounds the local models of `discharge/`.

samples, points, layout, drivers           where the local models sit, and how many there are
unrolling, foil, foil_heat, collectors     the foils and leads, condensed onto those points
body, full_body, basis, patterns, heat     heat conduction, condensed to a few modes
rung, gaps, ladder                         one coupled run, and finer ones until the tolerance is met
course, state, temperatures                the result

Only `full_body` needs DOLFINx. A reduced model brings a `Body` of its own and shares the rest.
"""
