"""Which sign of a profile's current discharges the cell."""

import numpy as np
import pytest
from condensed import LINEAR, cell

import jellyroll
from jellyroll import InputError

TIME = np.arange(0, 600, 2.0)
LOADS = {  # positive on discharge
    "discharge": 5 + 0 * TIME,
    "charge": -5 + 0 * TIME,
    "pulses": 10.0 * (TIME % 100 < 20),
    "drive": 2 + 6 * np.sin(TIME / 3) * np.cos(TIME / 17),
    "ripple": 5 * np.sin(TIME / 50),
    "hold": -5 * np.minimum(1, np.exp((400 - TIME) / 100)),
}


def loaded(profile, chemistry=LINEAR | {"initial_soc": 0.5}):
    return cell(chemistry, {"electrical.current_profile": profile})


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize(("sign", "word"), [(1, "positive"), (-1, "negative")])
def test_the_voltage_shows_the_sign_of_a_profile(saved, load, sign, word):
    current, noise = LOADS[load], np.random.default_rng(0).normal(0, 3e-4, len(TIME))
    voltage = 3.7 - 0.02 * current - np.cumsum(current) * 2 / 15000 + noise
    voltage[200:] = voltage[200] + noise[200:] if load == "hold" else voltage[200:]
    rows = "\n".join(f"{t},{sign * i},{v}" for t, i, v in zip(TIME, current, voltage, strict=True))
    case = loaded(saved("Test Time (s),Current (A),Voltage (V)\n" + rows))
    profile = case.electrical.current_profile
    assert profile.sign * np.array(profile.current) == pytest.approx(current)
    assert (
        profile.sign_sentence
        == f"A {word} current in the profile discharges the cell, as the file's voltage column shows."
    )
    assert jellyroll.load_case(case.to_dict()) == case
    assert "voltage column" in case.with_values({"cell.turns": 5}).electrical.current_profile.sign_sentence


def test_the_sign_can_be_declared_or_follow_the_states_or_the_default(saved):
    def sentence(profile):
        return loaded(profile).electrical.current_profile.sign_sentence

    flat = saved("time,current,voltage\n0,1,3.7\n9,1,3.7\n")
    with pytest.raises(InputError, match=r"does not show which sign.*current_profile\.discharge"):
        loaded(flat)
    assert loaded(flat, None).electrical.current_profile.discharge is None
    assert sentence({"file": flat, "discharge": "negative"}).endswith("as the case declares.")
    assert sentence(saved("Test (Sec),Amps,State\n0,1,D\n9,1,D\n")).startswith("A negative")
    assert "A positive current in the profile discharges the cell, by default" in sentence(
        saved("t,I\n0,1\n9,1\n")
    )
    inline = loaded({"time": [0, 9], "current": [1, 1]})
    assert (
        inline.with_values(
            {"electrical.current_profile.discharge": "negative"}
        ).electrical.current_profile.sign
        == -1
    )
