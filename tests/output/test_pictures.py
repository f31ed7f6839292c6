"""What the pictures show: their numbers, their scales and their labels."""

from dataclasses import replace

import numpy as np
import pytest
from support import CELL_21700, discharging, end, small, solved

import jellyroll
from jellyroll.comparisons.sweep import Sweep
from jellyroll.output.pictures.drawing import thinned
from jellyroll.output.pictures.mesh_tiles import MeshTiles
from jellyroll.output.pictures.sweep import sweep_pictures
from jellyroll.output.pictures.winding_tiles import WindingTiles
from jellyroll.output.reports.solution import solution_lines
from jellyroll.output.reports.sweep import key_in_words, shown_unit
from jellyroll.solvers.results.outputs import CURRENT_DENSITY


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
    own, built_in = MeshTiles(solution, "at steady state"), WindingTiles(solved(small()))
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
    assert picture.get_suptitle() == "mine\nTemperature at its peak, after 90 s"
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


def test_the_temperature_is_shown_at_its_peak_and_a_slice_to_scale():
    pulse = {"current_profile": {"time": [0, 7, 7, 60], "current": [4, 4, 0, 0]}}
    solution = jellyroll.solve(
        small({"electrical": pulse, "thermal.outer": 100, "thermal.bottom": 100, "solver.tolerance": 0.05}),
        "RV",
    )
    peak = solution.temperature_max - 273.15
    assert solution.history["temperature_max_K"][-1] - 273.15 < peak - 2
    picture = solution.plot("slice")
    assert "at its peak, after 7" in picture.get_suptitle() and picture.axes[0].get_aspect() == 1
    assert picture.axes[0].collections[0].zmax == pytest.approx(peak, abs=0.05)
    assert solution.plot("cutaway").axes[1].get_ylim()[1] == pytest.approx(peak, abs=0.05)


def test_a_tabless_foil_has_a_line_in_the_cutaway_and_in_its_legend():
    tabs = [end("positive", "all", edge="top"), end("negative", "all", edge="bottom")]
    picture = jellyroll.solve(small({"tabs": tabs, "thermal": None}), "unrolled").plot("cutaway")
    assert [line.get_linestyle() for line in picture.legends[0].legend_handles] == ["-", "-"]
    top, bottom = (line.get_ydata() for line in picture.axes[0].get_legend_handles_labels()[0])
    assert top.mean() - bottom.mean() > 0.9 * 65


def test_the_heat_shows_a_tabs_width_and_an_ohmic_potential_is_a_loss():
    solution = solved(small())
    whole = solution.plot("heat").axes[0]
    lengths = [np.linalg.norm(np.diff(line.get_xydata(), axis=0), axis=1).sum() for line in whole.lines]
    assert max(lengths) == pytest.approx(1e3 * solution.case.tabs[0].width, rel=1e-3)
    assert solution.plot("potential").get_suptitle().startswith("Voltage loss")
    for axes in jellyroll.compare(small(), ["V"]).plot("comparison_potential").axes[1:]:
        if "voltage loss in" in axes.get_ylabel():  # a sawtooth would go up and down in each turn
            curve = axes.lines[0].get_ydata()
            lengths.append(np.abs(np.diff(curve)).sum() / np.ptp(curve))
    assert max(lengths[-2:]) < 2.1 and len(lengths) == len(whole.lines) + 2


@pytest.mark.parametrize(
    "values", [{}, {"electrical": {"protocol": ["Discharge at 1C for 5 minutes", "Rest for 5 minutes"]}}]
)
def test_a_history_has_no_empty_panel_no_line_on_zero_and_no_legend_over_a_curve(values):
    case = discharging({"electrochemistry.entropic_coefficient": 0} | values)
    picture = jellyroll.solve(case, "lumped").plot("history")
    picture.draw_without_rendering()
    assert len(picture.axes) == 4 + bool(values)
    for axes in picture.axes:
        curves = [line for line in axes.lines if len(line.get_ydata()) > 2]
        assert curves and all(np.abs(line.get_ydata()).max() > 1e-3 for line in curves)
        if legend := axes.get_legend():
            assert not any(legend.get_window_extent().overlaps(other.bbox) for other in picture.axes)


def test_maps_have_few_lines_and_leave_an_even_cell_flat():
    picture = jellyroll.solve(discharging({"solver.tolerance": 0.01}), "unrolled").plot("maps")
    curves = [[line for line in axes.lines if "tab" not in line.get_label()] for axes in picture.axes]
    assert [len(lines) for lines in curves] == [2, 2, 3, 3, 1, 1]
    throughput = curves[4][0].get_ydata()
    assert np.ptp(throughput) < 1e-3 * throughput.mean() < 0.05 * np.ptp(picture.axes[4].get_ylim())


def test_a_rest_shows_no_round_off():
    solution = jellyroll.solve(discharging({"electrical": {"protocol": ["Rest for 1 minute"]}}), "lumped")
    run = solution.discharge
    noise = np.random.default_rng(0).normal(0, 1e-11, run.maps.current_density.shape)
    maps = replace(run.maps, values={**run.maps.values, CURRENT_DENSITY: noise})
    noisy = replace(solution, electrical=replace(run, maps=maps, heat_by_source={"foils": 3e-29}))
    lines = dict(solution_lines(noisy))
    assert lines["current density"].startswith("zero at each") and lines["heat"] == "foils 0 J"
    assert not noisy.plot("maps").axes[2].lines[0].get_ydata().any()


def test_a_sweep_of_discharges_overlays_their_curves(tmp_path):
    currents = [0.4, 1.6]
    rows = jellyroll.sweep(
        discharging({"solver.tolerance": 0.05}), {"electrical.current": currents}, out=tmp_path, plots=False
    )
    sweep = Sweep(discharging(), {"electrical.current": currents})
    picture = sweep_pictures(sweep, rows, (), tmp_path)["histories"]()
    assert [text.get_text() for text in picture.legends[0].texts] == ["0.4", "1.6"]
    voltage, temperature = picture.axes
    for row, volts, degrees in zip(rows, voltage.lines, temperature.lines, strict=True):
        assert volts.get_xydata()[-1] == pytest.approx([row["charge_Ah"], 3.3])
        assert degrees.get_ydata().max() == pytest.approx(row["temperature_max_K"] - 273.15, abs=0.01)
