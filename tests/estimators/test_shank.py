"""The shank method against the simulated walker's truth."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitstream.estimators import Mounting, Samples, create_estimator
from gaitstream.messages import Event, Notice, Phase, Stride
from gaitstream.simulation import Imu
from tests.support.estimating import (
    between,
    check_block_sizes,
    check_cut_short,
    of_kind,
    remounted,
    valid_strides,
    with_values,
)
from tests.support.shank import NO_AXES, UPRIGHT, errors, estimate, shank, simulated


def check_accurate(estimates, truth, missed=2, length_m=0.02):
    """Strides may be missed only in setting off and stopping."""
    assert len(valid_strides(estimates)) >= len(truth) - missed
    assert np.abs(errors(estimates, truth, "stride_length_m")).max() < length_m
    assert np.abs(errors(estimates, truth, "inclination_deg")).max() < 1.5
    assert np.median(np.abs(errors(estimates, truth, "speed_m_s"))) < length_m


@pytest.mark.parametrize("speed_m_s", [0.28, 0.6, 1.2, 1.9])
def test_speeds_from_1_km_h_to_the_fastest_walk(speed_m_s):
    samples, truth = simulated(((2, 0), (20, speed_m_s)))
    check_accurate(estimate(samples), truth)


@pytest.mark.parametrize("inclination_deg", [-15, -5, 5, 15])
def test_slopes(inclination_deg):
    samples, truth = simulated(((15, 1.1, inclination_deg),))
    check_accurate(estimate(samples), truth)


@pytest.mark.parametrize("rate_hz", [50, 60, 128, 250, 1000])
def test_sample_rates(rate_hz):
    samples, truth = simulated(rate_hz=rate_hz)
    check_accurate(estimate(samples), truth)


def test_a_tilted_sensor():
    samples, truth = simulated(imu=Imu(tilt_deg=(20, -25, 30)))
    check_accurate(estimate(samples), truth)


@pytest.mark.parametrize("bias", [(0, 0, 0, 0.087, 0.087, 0.087), (0, 0, 0, 0, -0.087, 0), (0.2, -0.2, 0.3, 0, 0, 0)])
def test_biases_of_5_degrees_a_second_and_of_a_cheap_accelerometer(bias):
    samples, truth = simulated()
    estimates = estimate(with_values(samples, samples.values + bias))
    check_accurate(estimates, truth, length_m=0.07)  # the first stride, before the bias is learnt
    assert np.abs(errors(estimates, truth, "stride_length_m")[2:]).max() < 0.02


def test_unix_time_changes_nothing():
    samples, _ = simulated()
    late = estimate(Samples(samples.channels, samples.time_s + 1.8e9, samples.values))
    speeds = [[stride.speed_m_s for stride in valid_strides(each)] for each in (late, estimate(samples))]
    assert speeds[0] == pytest.approx(speeds[1], abs=0.003)


def test_uneven_sampling():
    samples, truth = simulated(rate_hz=250)
    kept = np.random.default_rng(0).random(len(samples)) > 0.2
    check_accurate(estimate(samples[kept]), truth, length_m=0.06)


@pytest.mark.parametrize("height_m", [0.05, 0.15, 0.3])
def test_a_height_that_is_left_out_is_estimated(height_m):
    samples, truth = simulated(((30, 1.2),), height_m=height_m)
    estimates = estimate(samples, Mounting())
    assert valid_strides(estimates)[-1].height_above_ankle_m == pytest.approx(height_m, abs=0.035)
    assert abs(errors(estimates, truth, "speed_m_s")[-1]) < 0.03


def test_a_rigid_ankle_is_right_with_the_height_taken_from_the_floor():
    samples, truth = simulated(((15, 1.0),), prosthesis="left")
    check_accurate(estimate(samples, Mounting(height_above_ankle_m=0.15 + 0.07)), truth, missed=3, length_m=0.04)


@given(start_s=st.floats(6, 7.3), mounting=st.sampled_from([UPRIGHT, NO_AXES]))
def test_starting_anywhere_in_a_stride(start_s, mounting):
    samples, truth = simulated()
    estimates = estimate(between(samples, start_s, 15), mounting)
    assert valid_strides(estimates)[0].known_at_s < start_s + 3
    assert np.abs(errors(estimates, truth, "stride_length_m")).max() < 0.06
    assert np.abs(errors(estimates, truth, "speed_m_s")).max() < 0.1


def test_strides_meet_and_are_timed_from_landing_to_landing():
    estimates = estimate(simulated()[0])
    assert all(later.start_s == earlier.end_s for earlier, later in pairwise(of_kind(estimates, Stride)))
    for earlier, later in pairwise(valid_strides(estimates)):
        assert later.stride_time_s == pytest.approx(later.initial_contact_s - earlier.initial_contact_s)
        assert later.speed_m_s == pytest.approx(later.stride_length_m / later.stride_time_s)
        assert later.known_at_s - later.initial_contact_s < 0.45


@given(seed=st.integers(0, 1000))
def test_axes_are_found_however_the_sensor_sits(seed):
    samples, truth = simulated()
    estimates = estimate(remounted(samples, Rotation.random(random_state=seed).as_matrix()), NO_AXES)
    check_accurate(estimates, truth)
    assert not of_kind(estimates, Notice)


@pytest.mark.parametrize(("forward", "up"), [("-x", "+z"), ("+y", "+z"), ("+x", "-z"), ("+z", "+x")])
def test_wrong_axes_are_overruled_with_one_notice(forward, up):
    samples, truth = simulated()
    estimates = estimate(samples, Mounting(forward_axis=forward, up_axis=up, height_above_ankle_m=0.15))
    (notice,) = of_kind(estimates, Notice)
    assert 'forward_axis = "+x" and up_axis = "+z"' in notice.text
    check_accurate(estimates, truth, missed=6, length_m=0.04)


def test_a_walk_is_one_start_then_contacts_in_turn_then_one_stop():
    samples, truth = simulated()
    start, *contacts, stop = of_kind(estimate(samples), Event)
    assert (start.event, stop.event) == ("start", "stop")
    assert stop.known_at_s - truth[-1].initial_contact_s < 2
    assert [each.event for each in contacts] == ["terminal_contact", "initial_contact"] * (len(contacts) // 2)
    assert len(contacts) >= 2 * (len(truth) - 2)
    for landing in contacts[1::2]:
        assert min(abs(landing.time_s - true.initial_contact_s) for true in truth) < 0.06
        assert landing.known_at_s - landing.time_s < 0.03


def test_phase_follows_a_change_of_speed_and_ends_with_the_walk():
    samples, truth = simulated(((8, 0.8), (10, 1.6), (7, 0)))
    phases = of_kind(estimate(samples, phase=True), Phase)
    assert np.diff([each.time_s for each in phases]) == pytest.approx(0.02)
    walking = [each for each in phases if 4 < each.time_s < 18]
    assert all(each.valid for each in walking)
    landings_s = [true.initial_contact_s for true in truth]
    true_phase = np.interp([each.time_s for each in walking], landings_s, range(len(truth)))
    assert np.std(([each.phase for each in walking] - true_phase + 0.5) % 1) < 0.025
    assert not any(each.valid for each in phases if each.time_s > landings_s[-1] + 1.5)


def test_sparing_phase_changes_nothing_else():
    samples, _ = simulated()
    assert [each for each in estimate(samples, phase=True) if not isinstance(each, Phase)] == estimate(samples)


def eventful(rate_hz):
    """A walk with a NaN and a gap in it."""
    samples, _ = simulated(rate_hz=rate_hz)
    values = samples.values.copy()
    values[7 * rate_hz] = np.nan
    return with_values(samples, values)[np.abs(samples.time_s - 11) > 0.2]


SET_UPS = st.tuples(st.sampled_from([50, 128]), st.sampled_from([UPRIGHT, Mounting(), Mounting(up_axis="-z")]))


@given(set_up=SET_UPS, sizes=st.lists(st.integers(0, 300), min_size=1, max_size=6).filter(any))
def test_block_sizes_change_nothing(set_up, sizes):
    check_block_sizes(lambda: shank(set_up[1]), eventful(set_up[0]), sizes=sizes)


@given(set_up=SET_UPS, cut_s=st.floats(0, 22))
def test_cutting_short_changes_nothing_known_before(set_up, cut_s):
    check_cut_short(lambda: shank(set_up[1]), eventful(set_up[0]), cut_s=cut_s)


def test_an_empty_block_needs_no_channels():
    assert not shank().update(Samples.empty())


def test_the_method_has_no_settings():
    with pytest.raises(ValueError, match="cutoff_hz"):
        create_estimator("shank", cutoff_hz=2.5)
