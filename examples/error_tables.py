"""Two error tables that the paper lacks: its thermal models, and its prismatic model.

python examples/error_tables.py
"""

import jellyroll

MODELS = ("P", "PR", "R", "RV", "V", "unrolled")
RATIOS = {"0.1": 0.1, "0.01 eps^2": 1.40625e-5, "2e-7": 2e-7, "0.01 eps^4": 1.9775390625e-8}
PAPER = jellyroll.load_case("paper")


def table(title: str, cases: dict[str, jellyroll.Case], prefix: str, error: str) -> None:
    print(f"\n| {title} | {' | '.join(MODELS)} |\n" + "| --- " * (1 + len(MODELS)) + "|")
    for label, case in cases.items():
        models = jellyroll.compare(case, [prefix + name for name in MODELS]).models
        errors = (models[prefix + name].errors[error] for name in MODELS)
        cells = (f"{value:.4f}" if 1e-3 <= value < 1 else f"{value:.2g}" for value in errors)
        print(f"| {label} | {' | '.join(cells)} |")


def heated(ratio: float) -> jellyroll.Case:
    """The paper's cell with its outer wall at ambient, so that the whole rise is inside the winding."""
    conductivities = {"layers.*.thermal_conductivity": 1, "layers.active_*.thermal_conductivity": ratio}
    return PAPER.with_values(conductivities | {"thermal.outer.temperature": 298.15})


if __name__ == "__main__":
    thermal = {
        f"paper's, thermal ratio {label}": heated(ratio)
        for label, ratio in ({"0.004": 0.004} | RATIOS).items()
    }
    real = jellyroll.load_case("21700")
    thermal["21700, still air"] = real
    thermal["21700, outer wall at ambient"] = real.with_values({"thermal.outer.temperature": 298.15})
    thermal["21700, tabs cooled by 0.1 W/K each"] = real.with_values({"tabs.*.cooling": 0.1})
    table("cell", thermal, "full+", "temperature_section")
    flat = PAPER.with_values({"cell.flat_length": 2})
    cases = {
        label: flat.with_values({"layers.active_*.conductivity": ratio}) for label, ratio in RATIOS.items()
    }
    table("ratio", cases, "", "potential_profile")
