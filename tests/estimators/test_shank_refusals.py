"""The shank method gives right numbers or invalid strides: under faults, and in motions that are not walking."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gaitstream.estimators import Mounting, Samples
from gaitstream.estimators.signals import reasons
from gaitstream.messages import Event, Notice, Phase, Stride
from gaitstream.simulation import Imu
from tests.support import shank_motions as motions
from tests.support.estimating import backwards, between, feed, of_kind, recorded, valid_strides, with_values
from tests.support.shank import NO_AXES, UPRIGHT, errors, estimate, shank, simulated

STEADY = ((16, 1.2),)
IN_A_STRIDE = st.floats(7, 8.2)


def refusals(estimates):
    return [stride.reason for stride in of_kind(estimates, Stride) if not stride.valid]


def check_recovers(estimates, truth, by_s):
    assert np.abs(errors(estimates, truth, "stride_length_m")).max() < 0.06
    assert np.abs(errors(estimates, truth, "speed_m_s")).max() < 0.1
    assert np.abs(errors(estimates, truth, "inclination_deg")).max() < 3
    after = [stride for stride in of_kind(estimates, Stride) if stride.end_s > by_s]
    assert len(after) >= 3
    assert all(stride.valid for stride in after)


def spoilt(at_s, channel, value):
    samples, truth = simulated(STEADY)
    values = samples.values.copy()
    values[np.searchsorted(samples.time_s, at_s), channel] = value
    return estimate(with_values(samples, values)), truth


@given(at_s=IN_A_STRIDE, channel=st.integers(0, 5), value=st.sampled_from([np.nan, np.inf, -1e30, 1000]))
def test_a_bad_value_costs_its_stride_and_no_other(at_s, channel, value):
    estimates, truth = spoilt(at_s, channel, value)
    assert refusals(estimates) == [reasons.BAD_SAMPLES]
    (lost,) = (stride for stride in of_kind(estimates, Stride) if not stride.valid)
    assert lost.start_s - 0.02 <= at_s <= lost.end_s
    assert lost.speed_m_s is None
    check_recovers(estimates, truth, lost.end_s)


@settings(max_examples=60)
@given(at_s=IN_A_STRIDE, channel=st.integers(0, 5), share=st.sampled_from([-1, -0.5, 0.5, 1]))
def test_a_glitch_within_the_sensors_range_gives_no_confident_wrong_number(at_s, channel, share):
    estimates, truth = spoilt(at_s, channel, share * (155 if channel < 3 else 28))
    assume(min(abs(true.initial_contact_s - at_s) for true in truth) > 0.22)  # there it passes for the impact
    for key, sd_key in (("speed_m_s", "speed_sd_m_s"), ("inclination_deg", "inclination_sd_deg")):
        sds = np.array([getattr(stride, sd_key) for stride in valid_strides(estimates)])
        assert (np.abs(errors(estimates, truth, key)) < 3 * sds).all()
    assert all(stride.valid for stride in of_kind(estimates, Stride)[-3:])


@given(at_s=IN_A_STRIDE, gap_s=st.sampled_from([0.1, 0.4, 2.0]))
def test_no_valid_stride_spans_a_gap(at_s, gap_s):
    samples, truth = simulated(STEADY)
    estimates = estimate(samples[(samples.time_s < at_s) | (samples.time_s > at_s + gap_s)])
    assert refusals(estimates) == [reasons.GAP]
    assert not any(stride.start_s < at_s < stride.end_s for stride in valid_strides(estimates))
    check_recovers(estimates, truth, at_s + gap_s + 0.05)


def test_a_frozen_sensor_ends_the_stride_and_the_phase_at_once():
    samples, truth = simulated(STEADY)
    values = samples.values.copy()
    values[700:900] = values[700]
    estimates = estimate(with_values(samples, values), phase=True)
    assert refusals(estimates) == [reasons.FROZEN]
    assert not any(each.valid for each in of_kind(estimates, Phase) if 7.1 < each.time_s < 9)
    check_recovers(estimates, truth, 9)


def test_no_stride_spans_an_interruption():
    samples, truth = simulated(STEADY)
    estimator = shank()
    estimates = feed(estimator, between(samples, end_s=7))
    estimator.interrupt()
    estimates += feed(estimator, between(samples, 7))
    assert not any(stride.start_s < 7 < stride.end_s for stride in valid_strides(estimates))
    check_recovers(estimates, truth, 7)


@pytest.mark.parametrize("imu", [Imu(acc_range_m_s2=19.6), Imu(gyr_range_rad_s=4.36)], ids=["2 g", "250 deg/s"])
def test_a_clipped_swing_is_refused(imu):
    estimates = estimate(simulated(((12, 1.5),), imu=imu)[0])
    assert not valid_strides(estimates)
    assert set(refusals(estimates)) == {reasons.CLIPPED}


def test_a_clipped_impact_is_flagged_and_widens_the_uncertainty():
    trial = recorded("zju_overground/s05_fast_03", "left_shank")
    clipped = with_values(trial.samples, trial.samples.values.clip(-29.4, 29.4))
    whole, cut = (valid_strides(estimate(each, trial.mounting))[1] for each in (trial.samples, clipped))
    assert (whole.accelerometer_clipped, cut.accelerometer_clipped) == (False, True)
    assert cut.speed_sd_m_s > whole.speed_sd_m_s
    assert cut.inclination_sd_deg > whole.inclination_sd_deg
    assert cut.speed_m_s == pytest.approx(whole.speed_m_s, abs=0.06)


def test_lost_samples_widen_the_uncertainty():
    samples, _ = simulated(STEADY)
    whole, lossy = (valid_strides(estimate(each))[-1] for each in (samples, samples[samples.time_s % 0.3 > 0.035]))
    assert lossy.speed_sd_m_s > 1.1 * whole.speed_sd_m_s
    assert lossy.inclination_sd_deg > 1.1 * whole.inclination_sd_deg


@pytest.mark.parametrize("mounting", [motions.MOUNTING, Mounting()], ids=["axes", "no axes"])
@pytest.mark.parametrize(
    "motion",
    [
        motions.standing,
        motions.shuffling,
        motions.marching_on_the_spot,
        motions.dangling,
        motions.kicking,
        motions.cycling,
    ],
)
def test_going_nowhere_gives_no_stride_and_soon_no_contacts(motion, mounting):
    estimates = estimate(motion(), mounting, phase=True)
    assert not valid_strides(estimates)
    assert not of_kind(estimates, Notice)
    assert all(event.known_at_s < 8 for event in of_kind(estimates, Event))
    assert not any(each.valid for each in of_kind(estimates, Phase) if each.time_s > 8)


@pytest.mark.parametrize("mounting", [motions.MOUNTING, Mounting()], ids=["axes", "no axes"])
@pytest.mark.parametrize(("motion", "sign"), [(motions.upstairs, 1), (motions.downstairs, -1)])
def test_stairs_are_right_or_invalid(motion, sign, mounting):
    estimates = estimate(motion(), mounting)
    assert len(of_kind(estimates, Stride)) > 10
    assert not of_kind(estimates, Notice)
    for stride in valid_strides(estimates):
        assert stride.stride_length_m == pytest.approx(2 * np.hypot(motions.TREAD_M, motions.RISER_M), abs=0.04)
        assert stride.inclination_deg == pytest.approx(
            sign * np.degrees(np.arctan2(motions.RISER_M, motions.TREAD_M)), abs=3
        )


@pytest.mark.parametrize("mounting", [UPRIGHT, NO_AXES], ids=["axes", "no axes"])
def test_running_is_refused_and_walking_after_it_is_right(mounting):
    samples, truth = simulated(((6, 1.2), (10, 3.0), (12, 1.2)))
    estimates = estimate(samples, mounting)
    assert not any(10 < stride.end_s < 16 for stride in valid_strides(estimates))
    check_recovers(estimates, truth, 21)


@pytest.mark.parametrize("trial", ["run_rbds/rbds001_25_right", "run_rbds/rbds001_35_right"])
def test_recorded_running_is_refused(trial):
    run = recorded(trial, "shank_low")
    estimates = estimate(run.samples, run.mounting)
    assert not valid_strides(estimates)
    assert set(refusals(estimates)) == {reasons.NOT_WALKING}


@pytest.mark.parametrize("axes", [True, False])
@pytest.mark.parametrize(
    ("trial", "sensor"), [("exoboot_treadmill/a_walk1", "left_shank"), ("walk_opensim/subject01_left", "shank_low")]
)
def test_walking_backwards_is_refused_and_blames_no_axes(trial, sensor, axes):
    walk = recorded(trial, sensor)
    estimates = estimate(backwards(walk.samples), walk.mounting if axes else Mounting())
    assert len(refusals(estimates)) > 5
    assert not valid_strides(estimates)
    assert not of_kind(estimates, Notice)


@pytest.mark.parametrize(
    ("trial", "sensor"),
    [
        ("als_10mwt/c01", "left_foot"),
        ("gym_treadmill/a_walking_04kmh", "foot"),
        ("neura_two_imu/s02_walk", "left_foot"),
    ],
)
def test_a_foot_sensor_is_recognised(trial, sensor):
    foot = recorded(trial, sensor)
    estimates = estimate(foot.samples, foot.mounting)
    assert not valid_strides(of_kind(estimates, Stride)[1:])  # a gentle first step is no evidence
    assert refusals(estimates).count(reasons.WRONG_PLACEMENT) > 5


def test_a_stride_that_drags_on_is_refused():
    samples, _ = simulated(((16, 0.9),))
    slowed = Samples(samples.channels, 2.8 * samples.time_s, samples.values / [1, 1, 1, 2.8, 2.8, 2.8])
    estimates = estimate(slowed)
    assert not valid_strides(estimates)
    assert reasons.TOO_LONG in refusals(estimates)
