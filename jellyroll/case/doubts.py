"""What is legal in a case but probably not meant, and so worth a warning."""

from dataclasses import replace

from jellyroll.case.description import Description
from jellyroll.case.electrochemistry import REFERENCE_TEMPERATURE, Electrochemistry
from jellyroll.case.layers import LAYERS
from jellyroll.case.lookup import Lookup
from jellyroll.case.sections import AssumedHeight

# The range of each key's largest value in a real cell, its SI unit, and the unit that was probably meant.
_PLAUSIBLE = {
    "capacity": (300.0, 1e8, "A s", "Ah"),
    "open_circuit_voltage": (0.0, 10.0, "V", "mV"),
    "entropic_coefficient": (0.0, 0.01, "V/K", "mV/K"),
    "activation_energy": (500.0, 1e6, "J/mol", "kJ/mol"),
    "area_specific_resistance": (0.0, 0.5, "ohm m2", "ohm cm2"),
    "resistance": (0.0, 3.0, "ohm", "mohm"),
    "temperature": (150.0, 1e3, "K", "degC"),
}


def doubts(case: Description) -> list[str]:
    """What is legal in `case` but looks like a forgotten unit."""
    real = _has_metal(case)
    radius, thickness = (0.1, 5e-3) if real else (1.0, 0.5)
    sizes = [
        ("cell.inner_radius", case.cell.inner_radius, radius),
        ("cell.outer_radius", case.cell.outer_radius or 0, 5 * radius),
        ("cell.height", case.cell.height, 2.0),
        ("cell.flat_length", case.cell.flat_length, 20 * radius),
        *((f"{material.path}.thickness", material.thickness, thickness) for material in case.materials),
    ]
    found = [
        f'{name} is {size:g} m, which is implausible for a cell. A bare number is in metres: write "2 mm"'
        for name, size, most in sizes
        if size > most or (size < 1e-8 and name.endswith("thickness"))
    ]
    if real:
        found += _doubtful_properties(case)
    if case.thermal is not None:
        temperatures = {"ambient": case.thermal.ambient, "initial": case.thermal.initial}
        for name, wall in case.thermal.walls.items():
            temperatures[f"{name}.temperature"] = getattr(wall, "temperature", None)
        found += [
            f'thermal.{name} is {value:g} K, which is implausible. For Celsius write "{value:g} degC"'
            for name, value in temperatures.items()
            if real and value is not None and value < 150
        ]
    if case.electrochemistry is not None:
        found += _doubtful_chemistry(case, case.electrochemistry, real)
    return list(dict.fromkeys(found))


def new_doubts(case: Description, changed: Description) -> list[str]:
    """The doubts about `changed` that `case` did not raise already."""
    if case.layers.is_shared:  # a changed case has each active layer under its own name
        case = replace(case, layers=replace(case.layers, is_shared=False))
    return sorted(set(doubts(changed)) - set(doubts(case)))


def height_is_assumed(case: Description) -> bool:
    """Whether the case gives no height, and so stands for 1 m of it."""
    return isinstance(case.cell.height, AssumedHeight)


def height_doubts(case: Description) -> list[str]:
    """The doubt about a cell of real size with no height. It waits for a solve: one may yet be set."""
    real = _has_metal(case) or case.outer_radius < 0.1
    if not (real and height_is_assumed(case)):
        return []
    return [
        "cell.height is not given, so every figure is for a cell 1 m tall: "
        'give the height of the electrodes, as in "65 mm", or 1 for results per metre'
    ]


def _has_metal(case: Description) -> bool:
    """Metal collectors mean real sizes. Otherwise the case may be scaled to radius 1, like the paper's."""
    return max(layer.along for layer in case.conductivities()) > 1e3


def _doubtful_properties(case: Description) -> list[str]:
    found = []
    for name, material in zip(LAYERS, case.materials, strict=True):
        resistance = getattr(getattr(case.layers, name), "area_specific_resistance", None) or 0
        if resistance > 0.5:
            found.append(
                f"{material.path}.area_specific_resistance is {resistance:g} ohm m2, which is implausible. "
                f'A bare number is in ohm m2: write "{resistance:g} ohm cm2"'
            )
        if case.thermal and case.is_transient and material.heat_capacity() < 2e4:
            found.append(
                f"{material.path}.density times specific_heat is {material.heat_capacity():g} J/(m3 K), "
                "which is implausible. Bare numbers are in kg/m3 and J/(kg K)"
            )
    if abs(case.electrical.voltage or 0) > 2:
        found.append(
            f"electrical.voltage is {case.electrical.voltage:g} V, which is implausible: it is the "
            "cell's loss, the voltage drop across its internal resistance, and not its terminal voltage"
        )
    return found


def _doubtful_chemistry(case: Description, chemistry: Electrochemistry, real: bool) -> list[str]:
    found = []
    for path, value in chemistry.properties() if real else ():
        if (name := path.rpartition(".")[2]) in _PLAUSIBLE and value:
            low, high, si_unit, meant = _PLAUSIBLE[name]
            size = max(map(abs, value.value)) if isinstance(value, Lookup) else abs(value)
            mend = f'add unit = "{meant}"' if isinstance(value, Lookup) else f'write "{value:g} {meant}"'
            if not low <= size <= high:
                found.append(
                    f"{path} reaches {size:g} {si_unit}, which is implausible. A bare number is in "
                    f"{si_unit}: {mend}"
                )
    if case.thermal is not None and chemistry.temperature not in (
        REFERENCE_TEMPERATURE,
        case.start_temperature,
    ):
        found.append(
            "electrochemistry.temperature is not used, as the case has [thermal]: set thermal.ambient or "
            "thermal.initial"
        )
    return found
