"""The two-accelerometer method against optical references."""

import pytest

from gaitstream.channels import ACC
from tests.support.estimating import feed, recorded
from tests.support.speed import against, errors_m_s, only, pair_estimator, rms, share_within_two_sd, trials


def compared(trial, low_name, high_name, **settings):
    low, high = recorded(trial, low_name), recorded(trial, high_name)
    estimator = pair_estimator(low.mounting, high.mounting, **settings)
    return against(low.reference, feed(estimator, only(low.samples, ACC), only(high.samples, ACC)))


def test_treadmill_walks_have_the_right_mean_and_an_honest_error():
    walks = {trial: compared(trial, "shank_low", "shank_high") for trial in trials("walk_*/*")}
    for trial, pairs in walks.items():
        assert len(pairs) >= 0.9 * len(recorded(trial, "shank_low").reference), trial
        assert abs(errors_m_s(pairs).mean()) < 0.06, trial
    assert 0.9 <= share_within_two_sd([pair for pairs in walks.values() for pair in pairs]) <= 0.99


@pytest.mark.parametrize(("side", "separation_m"), [("left", 0.18), ("right", 0.19)])
def test_the_physical_pair_measures_its_straight_strides(side, separation_m):
    pairs = compared("neura_two_imu/s02_walk", f"{side}_shank", f"{side}_shank_upper", separation_m=separation_m)
    straight = [(stride, row) for stride, row in pairs if not row["turning"]]
    assert len(straight) >= 3
    assert rms(errors_m_s(straight)) < 0.11
