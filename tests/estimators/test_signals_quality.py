"""Judging samples: bad values, gaps, a frozen sensor and clipping."""

import numpy as np
import pytest

from gaitstream.channels import ACC_CLIPPED, GRAVITY_M_S2, IMU
from gaitstream.estimators.signals import quality, reasons
from tests.support.estimating import recorded

TIME_S = np.arange(300) / 100


def moving():
    """Peaks of 30 m/s² and 6 rad/s."""
    noise = np.random.default_rng(0).normal(0, 0.02, (len(TIME_S), 6))
    return np.sin(2 * np.pi * TIME_S)[:, None] * [30, 1, 1, 1, 6, 1] + noise


def flags(values, time_s=TIME_S, names=IMU):
    state, columns = np.zeros(1, quality.QUALITY)[0], quality.imu_columns(names)
    return np.array([quality.inspect(state, at_s, values, row, columns) for row, at_s in enumerate(time_s)])


def test_smooth_motion_is_not_flagged():
    assert not flags(moving()).any()


def test_a_recorded_foot_within_its_range_is_not_clipped():
    samples = recorded("neura_two_imu/s02_walk", "left_foot").samples
    assert not flags(samples.values, samples.time_s, samples.channels).any()


@pytest.mark.parametrize(("channel", "value"), [(0, np.nan), (2, -np.inf), (1, 5000), (4, 80)])
def test_a_bad_value_flags_only_its_sample(channel, value):
    values = moving()
    values[100, channel] = value
    found = flags(values)
    assert (found[100], np.count_nonzero(found)) == (quality.BAD, 1)


@pytest.mark.parametrize(("lost_s", "expected"), [(0.04, 0), (0.07, quality.GAP)])
def test_a_gap_is_more_than_a_few_lost_samples(lost_s, expected):
    assert flags(moving(), TIME_S + lost_s * (TIME_S >= 1))[100] == expected


def test_repeated_values_are_frozen_in_motion_and_not_at_rest():
    values = moving()
    values[110:] = values[110]
    assert (flags(values)[117:] & quality.FROZEN).all()
    assert not flags(np.tile([0, 0, GRAVITY_M_S2, 0, 0, 0], (len(TIME_S), 1))).any()


@pytest.mark.parametrize(("channel", "rail", "flag"), [(0, 19.6, quality.ACC_CLIPPED), (4, 4.36, quality.GYR_CLIPPED)])
def test_a_rail_is_learnt_from_its_first_plateau(channel, rail, flag):
    values = moving()
    clipped = np.abs(values[:, channel]) >= rail
    values[:, channel] = values[:, channel].clip(-rail, rail)
    found = flags(values)
    assert (found[clipped & (TIME_S > 1)] == flag).all()
    assert not found[np.abs(values[:, channel]) < 0.99 * rail].any()


def test_a_devices_flag_adds_to_the_rails_that_are_seen():
    values = np.column_stack([moving().clip(-19.6, 19.6), TIME_S == 0.5])
    found = flags(values, names=(*IMU, ACC_CLIPPED))
    assert found[50] == found[125] == quality.ACC_CLIPPED


def test_only_spoiling_flags_have_a_reason():
    assert quality.reason_for(quality.BAD | quality.GAP) == reasons.BAD_SAMPLES
    assert quality.reason_for(quality.GAP | quality.ACC_CLIPPED) == reasons.GAP
    assert quality.reason_for(quality.FROZEN) == reasons.FROZEN
    assert quality.reason_for(quality.GYR_CLIPPED) is None
