"""A charge or discharge of a wound cell: all that surrounds the local models of `discharge/`.

samples, points, layout    where the local models sit, and how many there are
foils                      the foils and leads, condensed onto those points
body, basis, heat          heat conduction, condensed to a few modes
rung, ladder               one coupled run, and runs that are refined until the tolerance is met
state, temperatures        the result

Only `full_body` needs DOLFINx. A reduced model brings a `Body` of its own and shares the rest.
"""
