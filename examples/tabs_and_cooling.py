"""Tabs against tabless, and side against base cooling, for a 21700 cell at 10 A.

python examples/tabs_and_cooling.py
"""

import jellyroll

AMBIENT = 298.15
TABS = {
    "tabs on the foils' edges": {"tabs.*.length": 0},
    "tabs welded over 43 mm": {},
    "tabless": {"tabs.*.position": "all", "tabs.*.length": 0},
}
COOLING = {
    "side cooled": {"thermal.outer": 500},
    "base cooled": {"thermal.bottom": 500},
    "base cooled, roll bonded to it": {"thermal.bottom": 500, "can.bottom_contact": 2000},
}


def main() -> None:
    base = jellyroll.load_case("21700-3d").with_values({"electrical.current": 10, "solver.tolerance": 0.01})
    print(f"| | resistance (mOhm) | {' | '.join(COOLING)} |\n|{' --- |' * (len(COOLING) + 2)}")
    for design, tabs in TABS.items():
        solutions = [jellyroll.solve(base.with_values(tabs | cooling)) for cooling in COOLING.values()]
        cells = [
            f"{s.temperature_max - AMBIENT:.1f} ({s.temperature_max - s.temperature_min:.1f})"
            for s in solutions
        ]
        print(f"| {design} | {1e3 * solutions[0].resistance:.2f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
