"""Lead resistances, coolants and thermal contact resistance on a section."""

import numpy as np
import pytest
from support import AMBIENT, end, patch, small, solved

import jellyroll
from jellyroll.output.files.summary import summary

MODELS = ["full", "unrolled", "RV", "V+PR"]


@pytest.mark.parametrize("model", MODELS)
def test_the_leads_of_single_tabs_add_to_the_resistance_and_to_the_foils_heat(model):
    bare = jellyroll.solve(small(), model)
    solution = jellyroll.solve(small({"tabs.0.resistance": "20 mohm", "tabs.1.resistance": 0.05}), model)
    assert solution.resistance == pytest.approx(bare.resistance + 0.07, rel=1e-8)
    for name, lead in (("positive", 0.02), ("negative", 0.05), ("active_1", 0)):
        made = solution.heat * solution.heat_share[name] - bare.heat * bare.heat_share[name]
        assert made == pytest.approx(lead, abs=1e-8)
    assert solution.profile().potential == pytest.approx(bare.profile().potential + 0.05, abs=1e-4)
    assert sum(summary(solution)["heat_balance"]["lost_W"].values()) == pytest.approx(solution.heat, rel=1e-6)


@pytest.mark.parametrize("model", MODELS[:3])
@pytest.mark.filterwarnings("ignore:.*which is implausible")  # the values suit a closed form
def test_leads_on_ideal_foils_share_the_current_as_parallel_resistors(model):
    tabs = [
        patch("positive", 0.2, resistance=0.1),
        patch("positive", 0.7, resistance=0.3),
        end("negative", "inner", resistance=0.2),
        end("negative", "outer"),
    ]
    ideal = {"tabs": tabs, "layers.positive.conductivity": 1e13, "layers.negative.conductivity": 1e13}
    bare = jellyroll.solve(small(ideal | {"tabs.*.resistance": 0, "thermal": None}), model)
    solution = jellyroll.solve(small(ideal | {"thermal": None}), model)
    assert solution.resistance == pytest.approx(bare.resistance + 0.075, rel=1e-6)
    assert solution.tab_currents == pytest.approx([0.75, 0.25, 0, -1], abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("run", [{}, {"thermal.duration": 20, "thermal.initial": 290}])
def test_a_coolant_on_the_only_cooled_wall_acts_as_the_ambient(model, run):
    coolant = jellyroll.solve(small(run | {"thermal.outer": {"coefficient": 50, "temperature": 285}}), model)
    air = jellyroll.solve(small(run | {"thermal.outer": 50, "thermal.ambient": 285}), model)
    assert coolant.profile().temperature == pytest.approx(air.profile().temperature, abs=1e-4)
    balances = [summary(solution)["heat_balance"] for solution in (coolant, air)]
    lost = "lost_J" if run else "lost_W"
    assert balances[0][lost] == pytest.approx(balances[1][lost], rel=1e-5)


def test_a_contact_resistance_is_in_series_across_its_layer():
    """Heat passes from wall to wall of a wide ring: at 180 degrees, through five active layers."""
    values = {"cell.inner_radius": 0.09, "cell.turns": 3, "electrical.current": 0}
    values |= {"thermal.inner.temperature": AMBIENT + 1, "thermal.outer": 500}
    case = small(values | {"layers.active_*.thermal_contact_resistance": "4 cm2 K/W"})
    roll = 5 * (172.8e-6 / 1.1 + 4e-4) + 3 * (16e-6 / 237 + 12e-6 / 401)
    outer_wall = solved(case).profile(angle=180).temperature[-1] - AMBIENT
    assert outer_wall == pytest.approx(1 / (1 + 500 * roll * (1 + 0.5e-3 / 0.09)), rel=1e-3)
    assert case.materials[1].thermal_conductivity().along == 1.1


def test_the_history_has_the_mean_the_surface_and_the_heat():
    history = solved(small({"thermal.duration": 30, "thermal.outer": 0})).history
    capacity = summary(solved(small({"thermal.duration": 30, "thermal.outer": 0})))["heat_balance"][
        "stored_J"
    ]
    capacity /= history["temperature_mean_K"][-1] - AMBIENT
    areas = [(16e-6, 0, 4), (172.8e-6, 94.4e-6, 4), (12e-6, 186.8e-6, 4), (172.8e-6, 279.2e-6, 3)]
    volume = 0.065 * sum(d * 2 * np.pi * n * (2e-3 + offset + 373.6e-6 * n / 2) for d, offset, n in areas)
    assert capacity == pytest.approx(2500 * 900 * volume, rel=1e-6)
    mean = AMBIENT + history["heat_W"] * history["time_s"] / capacity
    assert history["temperature_mean_K"] == pytest.approx(mean, abs=1e-6)
    cooled = summary(solution := solved(small({"thermal.duration": "10 h"})))
    area = 0.065 * np.hypot(2 * np.pi * (2e-3 + 192.8e-6 + 3.5 * 373.6e-6), 373.6e-6)
    rise = solution.history["temperature_surface_K"][-1] - AMBIENT
    assert 10 * area * rise == pytest.approx(cooled["heat_W"], rel=1e-5)
