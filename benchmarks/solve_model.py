"""Solve a case with a reduced model, which no command does alone: `solve_model.py CASE MODEL`."""

import json
import sys

import jellyroll

if __name__ == "__main__":
    print(json.dumps({"error_estimate": dict(jellyroll.solve(*sys.argv[1:]).error_estimate)}))
