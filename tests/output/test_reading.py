"""What results print, show in a notebook, and hand over as arrays."""

import re
from html.parser import HTMLParser

import numpy as np
import pint
import pytest
from support import CELL_21700, discharging, end, read_json, read_rows, small, solved

import jellyroll
from jellyroll.output.reports.solution import solution_lines
from jellyroll.output.reports.sweep import best_cases

SMALL = [CELL_21700, "--set", "cell.turns=4", "--set", "electrical.current=1", "--no-plots"]
MARKUP = "<script>alert(1)</script> & $\\nonsense{$"


def figures(text):
    return [float(number) for number in re.findall(r"(?<![\w.])-?\d+\.?\d*", text)]


def test_solve_prints_the_size_and_the_figures_in_an_engineers_units(command):
    lines = dict(re.findall(r"^  (.+?)  +(.*)$", command("solve", *SMALL)[1], re.M))
    summary, pitch = read_json("results/summary.json"), 0.3736
    diameter = 2 * (2 + 4 * pitch + 0.008 + 0.1728 + 0.012)
    assert figures(lines["roll"]) == pytest.approx([4, 8 * np.pi * (2 + 2 * pitch), diameter, 65], rel=1e-3)
    assert lines["resistance"].startswith(f"{1e3 * summary['resistance_ohm']:.6g} mOhm")
    for label, key in (("hottest", "max"), ("coldest", "min"), ("surface", "surface")):
        assert lines[label].startswith(f"{summary[f'temperature_{key}_K'] - 273.15:.3f} degC")


@pytest.mark.parametrize("in_3d", [{}, {"thermal.bottom": 10}])
def test_the_unevenness_is_that_of_a_transmission_line(in_3d):
    """With both tabs at one end, the current density falls as cosh((length - x) / decay)."""
    values = {"cell.inner_radius": 0.02, "cell.turns": 4 if in_3d else 12, "solver.tolerance": 1e-2, **in_3d}
    case = small(values | {"tabs": [end("positive", "inner"), end("negative", "inner")]})
    low, high, mean = figures(dict(solution_lines(solved(case)))["current density"])
    along = sum(1 / (m.thickness * m.conductivity().along) for m in case.materials[::2])
    active = case.materials[1]
    length, area = case.foil_length(), case.foil_length() * (2 - 1 / case.turns)
    reach = length * np.sqrt(along * area / length * active.conductivity().across / active.thickness)
    assert [low, high] == pytest.approx(
        [100 * reach / np.sinh(reach), 100 * reach / np.tanh(reach)], rel=0.07
    )
    assert mean == pytest.approx(0.1 / (area * 0.065), rel=0.01)


def test_a_profile_says_how_its_sign_was_taken_and_no_current_has_no_unevenness(command):
    profile = "electrical.current_profile={time=[0, 5], current=[0, 0]}"
    capacity = ["--set", "layers.*.density=2500", "--set", "layers.*.specific_heat=900"]
    status, out, _ = command("solve", CELL_21700, "--set", "cell.turns=2", *capacity, "--set", profile)
    assert (status, "sign is kept as given" in out, "current density" in out) == (0, True, False)


def test_a_sweep_names_its_best_case(command):
    out = command("sweep", *SMALL, "--vary", "cell.turns=2,4,3")[1]
    assert re.search(r"Lowest resistance: [\d.]+ mOhm, in case 1 \(cell.turns=4\)", out)
    assert re.search(r"Lowest peak temperature: [\d.]+ degC, in case 1 ", out)
    out = command("sweep", *SMALL, "--vary", "thermal.outer=10,20")[1]
    assert "mOhm, in every case" in out and "degC, in case 1 (thermal.outer=20)" in out


@pytest.mark.parametrize(
    ("sign", "words"), [(1, "Most energy delivered: 8 Wh"), (-1, "Most charge taken in: 2 Ah")]
)
def test_the_best_discharge_delivers_most_and_a_failed_one_never_wins(sign, words):
    rows = [
        {"case": index, "x": size, "status": status, "charge_Ah": sign * size, "energy_Wh": 4 * sign * size}
        for index, (size, status) in enumerate([(1, "ok"), (2, "ok"), (3, "failed")])
    ]
    assert list(best_cases(rows, ["x"])) == [f"{words}, in case 1 (x=2)."]


def test_compare_describes_the_models_and_blames_the_heat_only_where_it_is_wrong(command):
    out = command("compare", *SMALL, "--models", "R,V,full+R")[1]
    errors = {name: model["errors"] for name, model in read_json("results/comparison.json")["models"].items()}
    assert errors["full+R"]["temperature_max"] < 0.01 < 0.5 < errors["R"]["temperature_max"]
    assert errors["V"]["resistance"] < 0.1 * errors["V"]["temperature_max"]  # its own fault
    assert re.findall(r"(\S+) inherits", out) == ["R"] and "--models full+R." in out
    assert re.search(r"V +a value for each foil", out)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def on_own_mesh(case, folder):
    from jellyroll.cli.main import main

    assert main(["mesh", *map(str, SMALL[:-1]), "--out", str(folder)]) == 0
    return jellyroll.solve(case.with_values({"solver.tolerance": 0.01}), mesh=folder / "mesh.msh")


RESULTS = {
    "section": lambda case, _: solved(case),
    "reduced": lambda case, _: jellyroll.solve(case, "RV"),
    "3d": lambda case, _: solved(case.with_values({"thermal.bottom": 100, "cell.turns": 2})),
    "discharge": lambda case, _: jellyroll.solve(discharging({"name": case.name}), "unrolled"),
    "own mesh": on_own_mesh,
    "comparison": lambda case, _: jellyroll.compare(case, ["V", "RV-plain"]),
    "validation": lambda case, _: jellyroll.validate(case, "RV", max_error=0.5),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_has_a_short_repr_a_safe_table_a_picture_and_arrays(kind, tmp_path):
    result = RESULTS[kind](small({"name": MARKUP}), tmp_path)
    assert repr(result).startswith(f"<{type(result).__name__} of ") and len(repr(result)) < 160
    page = Page(result._repr_html_())
    assert MARKUP in page.text and "script" not in page.tags
    picture = result.plot()
    assert picture.get_suptitle().startswith(MARKUP) and picture._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(jellyroll.InputError, match="no picture 'nothing'"):
        result.plot("nothing")
    if kind not in ("comparison", "validation"):
        fields = result.field_arrays()
        assert {values.shape for values in fields.values()} == {fields["x_m"].shape}
        assert ("z_m" in fields, set(fields["layer"])) == (kind == "3d", {0, 1, 2, 3})
        assert fields["temperature_K"].max() == pytest.approx(result.temperature_max, abs=0.02)
        assert np.hypot(fields["x_m"], fields["y_m"]).min() == pytest.approx(2e-3 - 8e-6)
        assert (
            fields["potential_V"][fields["layer"] == 0].min()
            > fields["potential_V"][fields["layer"] == 2].max()
        )


def test_the_foils_arrays_are_its_file(tmp_path):
    solution = solved(small())
    jellyroll.write(solution, tmp_path, plots=False)
    rows, arrays = read_rows(tmp_path / "foil.csv"), solution.foil_arrays()
    assert list(arrays) == list(rows[0])
    for name, values in arrays.items():
        assert [float(row[name] or "nan") for row in rows] == pytest.approx(values, nan_ok=True)


def test_a_profile_takes_radii_with_units():
    solution, units = solved(small()), pint.UnitRegistry()
    expected = solution.profile([2.5e-3, 3e-3]).potential
    for radius in (np.array([2.5, 3]) * units.mm, [2.5 * units.mm, 0.3 * units.cm]):
        assert solution.profile(radius).potential == pytest.approx(expected)
    assert solution.profile(3 * units.mm).potential == pytest.approx(expected[1])
    with pytest.raises(jellyroll.InputError, match="radius"):
        solution.profile([3] * units.K)
