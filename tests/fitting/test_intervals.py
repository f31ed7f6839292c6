"""Under correlated noise the intervals hold the truth about as often as they claim."""

import numpy as np
import pytest
from synthetic import NOISE, TIME, TRUTH, cell, correlated

from jellyroll.fitting.measurements import Measurement
from jellyroll.fitting.objective import Objective
from jellyroll.fitting.parameters import read_parameters
from jellyroll.fitting.uncertainty import stretch_of, uncertainty
from jellyroll.parallel import world

STRETCHES = np.tile(stretch_of(TIME, TIME[-1]), len(NOISE))


@pytest.fixture(scope="module")
def jacobian():
    """That of the cell's own model, in units of the noise. So little noise leaves the fit linear."""
    test = Measurement("", cell(), TIME, dict.fromkeys(NOISE, 0 * TIME), TIME >= 0, ())
    objective = Objective([test], read_parameters(cell(), dict.fromkeys(TRUTH)), world())
    return objective.jacobian(np.zeros(len(TRUTH))) / np.repeat(list(NOISE.values()), len(TIME))[:, None]


@pytest.mark.parametrize("sensors_share_their_noise", [False, True])
def test_about_95_per_cent_of_the_intervals_hold_the_truth(jacobian, sensors_share_their_noise):
    random = np.random.default_rng(2027)
    voltage, core, surface = (correlated(random, 300) for _ in NOISE)
    noise = np.vstack([voltage, core, core if sensors_share_their_noise else surface])
    errors = np.linalg.lstsq(jacobian, noise)[0].T
    widths = np.array([uncertainty(jacobian, each, STRETCHES, 0).half_widths for each in noise.T])
    as_if_independent = 1.96 * np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    covered = (np.abs(errors) < widths).mean(axis=0)
    assert covered.mean() == pytest.approx(0.95, abs=0.03) and covered.min() > 0.88
    assert (np.abs(errors) < as_if_independent).mean() < 0.6


def test_keys_that_act_only_together_or_not_at_all_have_no_interval(jacobian):
    more = np.column_stack([jacobian, -2 * jacobian[:, 0], 0 * jacobian[:, 0]])
    found = uncertainty(more, np.random.default_rng(0).normal(size=len(more)), STRETCHES, 0)
    assert np.flatnonzero(np.isinf(found.half_widths)).tolist() == [0, 5, 6]
    assert found.correlations[0, 5] == pytest.approx(1, abs=1e-3)
