"""`four_solves.py TOLERANCE` prints the conductances of the paper's four cells, through the public API."""

import json
import sys

import jellyroll

RATIOS = (0.1, 1.40625e-5, 2e-7, 1.9775390625e-8)

if __name__ == "__main__":
    case = jellyroll.load_case("paper").with_values({"solver.tolerance": float(sys.argv[1])})
    solutions = [
        jellyroll.solve(case.with_values({"layers.active_*.conductivity": ratio})) for ratio in RATIOS
    ]
    print(json.dumps({"conductances": [1 / solution.resistance for solution in solutions]}))
