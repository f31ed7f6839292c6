"""What the pictures show: their numbers, their scales and their labels."""

import numpy as np
import pytest
from support import CELL_21700, small, solved

import jellyroll
from jellyroll.output.pictures.drawing import thinned
from jellyroll.output.pictures.mesh_tiles import MeshTiles
from jellyroll.output.pictures.winding_tiles import WindingTiles
from jellyroll.output.reports.sweep import key_in_words, shown_unit


def total(tiles):
    x, y = tiles.corners.T
    return np.abs((x * np.roll(y, 1, axis=0) - y * np.roll(x, 1, axis=0)).sum(axis=0)) / 2 @ tiles.values


@pytest.mark.parametrize(
    "values", [{}, {"cell.turns": 1.1, "thermal": None}, {"cell.flat_length": 0.03, "cell.turns": 3.3}]
)
def test_the_painted_heat_adds_up_to_the_cells_and_the_zoom_is_filled(values):
    solution = solved(small(values))
    section = WindingTiles(solution)
    assert 0.065 * total(section.mean_heat()) == pytest.approx(solution.heat, rel=2e-3)
    assert section.foil_potential(0).values.max() == pytest.approx(solution.voltage, rel=1e-4)
    zoom = section.zoom("potential")
    for x, name in section.window.layers:
        nearest = np.linalg.norm(zoom.corners.mean(axis=1) - [x, 0], axis=1).argmin()
        share = {"positive foil": 1, "negative foil": 0}.get(name, 0.5)
        assert zoom.values[nearest] / solution.voltage == pytest.approx(share, abs=0.1)


def test_an_own_mesh_of_the_winding_is_painted_as_the_winding_is(command):
    assert command("mesh", CELL_21700, "--set", "cell.turns=4")[0] == 0
    solution = jellyroll.solve(small({"solver.tolerance": 0.01}), mesh="results/mesh.msh")
    own, built_in = MeshTiles(solution), WindingTiles(solved(small()))
    assert 0.065 * total(own.mean_heat()) == pytest.approx(solution.heat, rel=0.01)
    assert np.ptp(own.mean_heat().values) < 0.3 * own.mean_heat().values.mean()
    for foil, name in ((0, "positive"), (2, "negative")):
        assert own.tabs[name] == pytest.approx(built_in.tabs[name], abs=2e-4)
        spans = [np.ptp(section.foil_potential(foil).values) for section in (own, built_in)]
        assert spans[0] == pytest.approx(spans[1], rel=0.02)


def test_the_heat_of_a_real_cell_spreads_over_its_colours():
    painted = solved(jellyroll.load_case("21700")).plot("heat").axes[0].collections[0]
    low, high = np.quantile(painted.norm(painted.get_array().data).data, [0.1, 0.9])
    assert high - low > 0.3


def test_a_picture_gives_its_case_its_time_its_units_and_its_tabs():
    solution = solved(small({"name": "mine", "thermal.duration": 90}))
    picture = solution.plot("temperature")
    (axes,) = picture.axes
    assert picture.get_suptitle() == "mine\nTemperature, after 90 s"
    assert (axes.get_xlabel(), axes.get_xlim()[1]) == ("x (mm)", pytest.approx(3.8, abs=0.1))
    assert axes.collections[0].norm.vmax == pytest.approx(solution.temperature_max - 273.15, abs=1e-3)
    assert [text.get_text() for text in picture.legends[0].texts] == ["positive tab", "negative tab"]
    temperature, heat, _ = solution.plot("history").axes
    assert {"surface", "mean of the roll"} < {line.get_label() for line in temperature.lines}
    assert heat.lines[0].get_ydata() == pytest.approx(solution.resistance)  # at 1 A


def test_no_curve_is_in_a_legend_but_off_the_scale():
    _, profiles, errors = jellyroll.compare(small(), ["R", "V", "RV"]).plot("comparison_temperature").axes
    for axes in (profiles, errors):
        low, high = axes.get_ylim()
        assert all(low <= min(line.get_ydata()) <= max(line.get_ydata()) <= high for line in axes.lines)
    assert [text.get_text() for text in profiles.get_legend().texts] == ["full", "RV"]
    assert (profiles.texts[0].get_text(), len(errors.lines)) == ("too far off to show: R, V", 3)


def test_a_million_rows_are_thinned_without_losing_a_spike():
    time = np.sort(np.random.default_rng(0).random(1_000_000)) ** 3
    values = np.zeros_like(time)
    values[[17, 654_321]] = -5, 7
    x, y = thinned(time, values)
    assert len(x) <= 6000 and (np.diff(x) >= 0).all()
    assert (x[0], x[-1], x[y.argmin()], x[y.argmax()]) == tuple(time[[0, -1, 17, 654_321]])


@pytest.mark.parametrize(
    ("key", "words", "unit", "of_300"),
    [
        ("tabs.0.width", "positive tab width", "mm", 3e5),
        ("tabs.2.resistance", "negative tab 2 resistance", "mΩ", 3e5),
        ("thermal.ambient", "ambient temperature", "°C", 26.85),
        ("layers.active_*.conductivity.along", "active layer conductivity along the layer", "S/m", 300),
        ("cell.turns", "number of turns", "", 300),
    ],
)
def test_a_sweeps_axis_is_in_words_with_its_unit(key, words, unit, of_300):
    shown, factor, offset = shown_unit(key)
    assert (key_in_words(key, ["positive", "negative", "negative"]), shown) == (words, unit)
    assert 300 * factor + offset == pytest.approx(of_300)
