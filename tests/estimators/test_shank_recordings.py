"""The shank method against optical references: physical sensors, and ones derived from markers."""

from functools import cache

import numpy as np
import pytest

from gaitstream.estimators import Mounting
from tests.support.estimating import check_block_sizes, check_cut_short, recorded, valid_strides
from tests.support.shank import estimate, paired, rms, shank, trials


@cache
def optical():
    """Each valid stride with its reference, by the kind of sensor."""
    turning = [f"{side}_shank{place}" for side in ("left", "right") for place in ("", "_upper")]
    sets = {
        "physical": trials("zju_overground/*", "left_shank")
        + [recorded("neura_two_imu/s02_walk", sensor) for sensor in turning],
        "derived": trials("walk_*/*", "shank_low"),
    }
    return {
        kind: [(row, strides[0]) for trial in each for row, strides in paired(trial) if len(strides) == 1]
        for kind, each in sets.items()
    }


def scores(pairs, key, sd_key):
    """Errors in standard deviations."""
    return np.array([(getattr(s, key) - row[key]) / getattr(s, sd_key) for row, s in pairs if row[key] is not None])


@pytest.mark.parametrize(("key", "sd_key"), [("speed_m_s", "speed_sd_m_s"), ("inclination_deg", "inclination_sd_deg")])
def test_90_to_99_percent_of_errors_lie_within_two_standard_deviations(key, sd_key):
    physical, derived = (scores(optical()[kind], key, sd_key) for kind in ("physical", "derived"))
    assert len(physical) > 120
    assert len(derived) > 100
    assert 0.9 <= np.mean(np.abs(physical) < 2) <= 0.99
    assert 0.9 <= np.mean(np.abs(np.concatenate([physical, derived])) < 2) <= 0.99


@pytest.mark.parametrize("mounting", [None, Mounting(height_above_ankle_m=0.05)], ids=["axes", "no axes"])
def test_first_strides_from_standing(mounting):
    pairs = [pair for trial in trials("zju_overground/*", "left_shank") for pair in paired(trial, mounting)]
    assert all(len(strides) == 1 for _, strides in pairs)
    assert rms([stride.stride_length_m - row["stride_length_m"] for row, (stride,) in pairs]) < 0.025
    assert rms([stride.inclination_deg for _, (stride,) in pairs]) < 1.35


def test_contacts_agree_with_force_plates():
    for trial in trials("walk_*/*", "shank_low"):
        strides = valid_strides(estimate(trial.samples, trial.mounting))[1:-1]
        for key in ("initial_contact_s", "terminal_contact_s"):
            plate_s = np.array([row[key] for row in trial.reference if row[key] is not None])
            assert np.median([np.abs(plate_s - getattr(stride, key)).min() for stride in strides]) < 0.06


@pytest.mark.parametrize("sensor", ["left_shank", "right_shank"])
def test_an_exoskeleton_that_clips_at_an_unknown_height(sensor):
    trial = recorded("exoboot_treadmill/a_walk1", sensor)
    strides = valid_strides(estimate(trial.samples, trial.mounting))[2:]
    assert len(strides) >= 26
    assert any(stride.accelerometer_clipped for stride in strides)
    assert rms([stride.speed_m_s - 1.25 for stride in strides]) < 0.045


def test_two_sensors_on_one_shank_are_found_apart():
    """A rigid-body fit of the two gives 0.18 m."""
    pair = (recorded("neura_two_imu/s02_walk", sensor) for sensor in ("left_shank", "left_shank_upper"))
    low, high = (valid_strides(estimate(each.samples, each.mounting))[-1].height_above_ankle_m for each in pair)
    assert high - low == pytest.approx(0.18, abs=0.07)


def test_a_recording_is_causal_and_indifferent_to_blocks():
    samples = recorded("exoboot_treadmill/a_walk2", "right_shank").samples
    check_block_sizes(lambda: shank(Mounting()), samples, sizes=[1, 7, 0, 40])
    check_cut_short(lambda: shank(Mounting()), samples, cut_s=samples.time_s[1234])
