"""A validation sees the shape of the temperature, along the radius and in time."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import AMBIENT, read_json, small, solved

import jellyroll

PULSE = {"time": [0, 100, 100, 104, 104, 2000], "current": [0, 0, 3, 3, 0, 0]}
# It conducts so well that it has one temperature, which an ordinary differential equation gives.
LUMPED = {"layers.*.thermal_conductivity": 1e7, "thermal.outer": 100}


def lumped_rise(case, times):
    """The rise of the lumped cell, with the volume and the area of its spiral layers in closed form."""
    pitch, resistance = case.pitch, solved(small()).resistance
    layers = [(16e-6, 0, 4), (172.8e-6, 94.4e-6, 4), (12e-6, 186.8e-6, 4), (172.8e-6, 279.2e-6, 3)]
    volume = 0.065 * sum(d * 2 * np.pi * n * (2e-3 + offset + pitch * n / 2) for d, offset, n in layers)
    cooling = 100 * 0.065 * np.hypot(2 * np.pi * (2e-3 + 192.8e-6 + 3.5 * pitch), pitch)
    rate, load = cooling / (2500 * 900 * volume), case.electrical
    if load.current_profile is None:
        power = load.voltage**2 / resistance if load.voltage else resistance * load.current**2
        return power / cooling * -np.expm1(-rate * times)
    heating = -np.expm1(-rate * np.clip(times - 100, 0, 4))
    return 9 * resistance / cooling * heating * np.exp(-rate * np.maximum(times - 104, 0))


@pytest.fixture(scope="module")
def pulsed():
    return small(LUMPED | {"electrical.current_profile": PULSE})


TIMES = np.union1d(np.linspace(0, 2000, 21), np.arange(96.5, 200, 1.25))


@pytest.mark.parametrize(("shape", "share"), [(lambda t: 0 * t + t.mean(), 0.6), (lambda t: t[::-1], 1.0)])
def test_a_constant_or_inverted_temperature_fails_only_the_limit_on_the_spread(shape, share):
    profile = solved(small()).profile()

    def model(_):
        return {"r": profile.radius, "T": shape(profile.temperature)}

    lax = jellyroll.validate(small(), model, max_error="5%")
    assert (lax.passed, lax.threshold, lax.constant_would_pass) == (True, 0.05, ("temperature",))
    assert "A constant temperature would have passed" in str(lax)
    gap = np.abs(shape(profile.temperature) - profile.temperature).max()
    assert lax.spread_errors["temperature"] == pytest.approx(gap / np.ptp(profile.temperature), rel=0.02)
    assert lax.spread_errors["temperature"] == pytest.approx(share, abs=0.1)
    strict = jellyroll.validate(small(), model, max_error=0.05, max_spread_error="10 %")
    assert (strict.passed, strict.constant_would_pass) == (False, ())
    with pytest.warns(UserWarning, match="A constant temperature"):
        jellyroll.assert_valid(small(), model, max_error=0.05)


def test_the_right_shape_passes_against_a_reference_that_resolves_the_spread():
    case = small({"thermal.outer": 3})
    finer = jellyroll.solve(case.with_values({"solver.tolerance": 1e-7}))
    result = jellyroll.validate(case, lambda _: finer, max_error=0.05, max_spread_error=0.01)
    spread = np.ptp(finer.profile().temperature) / (finer.temperature_max - AMBIENT)
    assert result.passed
    assert result.reference_errors["temperature"] <= 0.1 * 0.01 * spread


def test_every_report_gives_the_error_relative_to_the_spread(command):
    Path("flat.csv").write_text("r (mm),T (K)\n" + "".join(f"{r},314\n" for r in np.linspace(2, 9.9, 20)))
    arguments = ["validate", "21700", "--profile", "flat.csv", "--max-error", "2%"]
    status, out, _ = command(*arguments, "--no-plots")
    assert (status, "A constant temperature would have passed" in out) == (0, True)
    assert all(
        "A constant temp" in Path(f"results/validation.{end}").read_text() for end in ("md", "xml", "json")
    )
    assert command(*arguments, "--max-spread-error", "20%")[0] == 1
    report = read_json("results/validation.json")
    assert (report["threshold"], report["spread_threshold"], report["passed"]) == (0.02, 0.2, False)
    assert report["spread_errors"]["temperature"] == pytest.approx(0.53, abs=0.03)  # 313.79 to 314.19 K
    assert "over 0.2" in ElementTree.parse("results/validation.xml").find(".//failure").text


def test_a_limit_of_one_or_more_draws_a_warning(command):
    status, _, err = command("validate", "paper", "--model", "R", "--max-error", 2, "--no-plots")
    assert (status, "write 2% or 0.02" in err) == (0, True)
    with pytest.warns(jellyroll.CaseWarning, match="spread means 100%"):
        jellyroll.validate("paper", "V", max_error=0.03, max_spread_error=1)


def test_a_constant_passes_on_the_final_state_of_a_pulse_with_a_note_but_not_over_time(pulsed):
    radii = np.linspace(2e-3, 3.5e-3, 20)
    final = {"radius_m": radii, "temperature_K": 0 * radii + AMBIENT}
    result = jellyroll.validate(pulsed, lambda _: final, max_error=0.01)
    assert result.passed
    assert all(words in str(result) for words in ("A constant temperature would", "Only the final state"))
    history = {"time_s": TIMES, "temperature_max_K": 0 * TIMES + AMBIENT}
    for columns, over_time in ((history, False), (final | history, True)):
        result = jellyroll.validate(pulsed, lambda _, c=columns: c, max_error=0.01, over_time=over_time)
        assert (result.passed, result.errors["temperature_max"]) == (False, pytest.approx(1, abs=1e-3))
        assert result.constant_would_pass == ()


def test_the_reference_is_right_between_the_rows_of_its_ordinary_history(pulsed):
    exact = AMBIENT + lumped_rise(pulsed, TIMES)
    ordinary, peak = solved(pulsed).history, lumped_rise(pulsed, 104.0)
    assert (
        np.abs(np.interp(TIMES, ordinary["time_s"], ordinary["temperature_max_K"]) - exact).max()
        > 1e-3 * peak
    )
    for shift in (0, 3e-4):
        columns = {"t": TIMES, "T_max": exact + shift * peak, "T_min": exact}
        result = jellyroll.validate(pulsed, lambda _, c=columns: c, max_error=2e-4)
        assert result.errors == pytest.approx({"temperature_max": shift, "temperature_min": 0}, abs=3e-5)
        assert (result.passed, result.cached) == (not shift, bool(shift))


@pytest.mark.parametrize("load", [{"electrical.voltage": -0.2}, {"electrical.current": -1}])
def test_a_history_under_a_constant_load(load):
    case, times = small(LUMPED | load | {"thermal.duration": 60}), np.linspace(0, 60, 38)
    columns = {"time_s": times, "temperature_K": AMBIENT + lumped_rise(case, times)}
    result = jellyroll.validate(case, lambda _: columns, max_error=1e-3)
    assert (result.passed, "that of the hottest point" in str(result)) == (True, True)
    assert (result.reference.case.electrical, result.reference.voltage < 0) == (case.electrical, True)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time_s,current_A,temperature_max_K", lambda t, kelvin: f"{t},0,{kelvin}"),
        (
            "Time [min];Max temperature [degC]",
            lambda t, kelvin: f"{t / 60};{kelvin - 273.15}".replace(".", ","),
        ),
        ("% Model: roll.mph\n% Time (s)     T (K)", lambda t, kelvin: f"{t}     {kelvin}"),
        ("t (s),Tmax (K)", lambda t, kelvin: f"{t},{kelvin}"),
    ],
)
def test_a_history_file_gives_one_verdict_however_it_was_saved(tmp_path, pulsed, header, row):
    rows = map(row, TIMES, AMBIENT + 1.05 * lumped_rise(pulsed, TIMES))
    (tmp_path / "history.txt").write_text("\n".join([header, *rows]))
    result = jellyroll.validate(pulsed, profile=tmp_path / "history.txt", max_error=0.01)
    assert result.errors == {"temperature_max": pytest.approx(0.05, abs=1e-3)}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t, v: (t[t > 500], v[t > 500]), "must cover"),
        (lambda t, v: (t[:1], v[:1]), "must cover"),
        (lambda t, v: (t[(t == 0) | (t > 500)], v[(t == 0) | (t > 500)]), "no row between"),
        (lambda t, v: (t, np.where(t == 1000, np.nan, v)), "NaN"),
    ],
)
def test_a_holed_or_partial_history_never_passes(pulsed, spoil, words):
    times, values = spoil(TIMES, AMBIENT + lumped_rise(pulsed, TIMES))
    result = jellyroll.validate(pulsed, lambda _: {"time": times, "T_max": values}, max_error=0.5)
    assert (result.passed, words in " ".join(result.problems)) == (False, True)


def test_a_history_may_keep_the_clock_of_the_current_profile(pulsed):
    late = pulsed.with_values({"electrical.current_profile.time": [time + 50 for time in PULSE["time"]]})
    columns = {"time": TIMES + 50, "T_max": AMBIENT + lumped_rise(pulsed, TIMES)}
    assert jellyroll.validate(late, lambda _: columns, max_error=0.01).passed


def test_a_built_in_model_keeps_its_verdict_and_is_judged_over_time_on_request():
    ramp = {"time": [0, 4, 200], "current": [3, 0, 0]}
    case = small({"cell.turns": 2, "electrical.current_profile": ramp, "thermal.outer": 300})
    truth, model = solved(case), jellyroll.solve(case, "unrolled+R")
    at_peak = abs(model.temperature_max - truth.temperature_max) / (truth.temperature_max - AMBIENT)
    final = jellyroll.validate(case, "unrolled+R", max_error=0.02)
    assert (final.passed, list(final.errors)) == (True, ["potential", "temperature"]), str(final)
    assert "would fail" in str(final)
    whole = jellyroll.validate(case, "unrolled+R", max_error=0.02, over_time=True)
    assert not whole.passed
    assert whole.errors["temperature_max"] >= max(0.99 * at_peak, 0.02)


def test_exact_rows_that_skip_a_pulse_fail(pulsed):
    times = np.linspace(0, 2000, 21)
    columns = {"time": times, "T_max": AMBIENT + lumped_rise(pulsed, times)}
    assert jellyroll.validate(pulsed, lambda _: columns, max_error=0.01).max_error > 0.9


def test_a_history_needs_a_transient_case_and_over_time_needs_a_history(pulsed):
    with pytest.raises(jellyroll.InputError, match="the case is a steady state"):
        jellyroll.validate(small(), lambda _: solved(pulsed).history, max_error=0.01)
    with pytest.raises(jellyroll.InputError, match="has no history"):
        jellyroll.validate(pulsed, lambda _: solved(pulsed).profile(), max_error=0.01, over_time=True)
