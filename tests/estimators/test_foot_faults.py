"""Under faults the `foot` method gives right strides or invalid ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitstream.channels import ACC_CLIPPED, IMU
from gaitstream.estimators import Samples
from gaitstream.estimators.signals import reasons
from gaitstream.messages import Notice, Phase, Stride
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import between, check_block_sizes, feed, of_kind, valid_strides, with_values
from tests.support.foot import errors, foot, joined, mean, recordings, steady, strides_of, with_reference, with_truth


def biased(samples):
    return with_values(samples, samples.values + np.radians([0, 0, 0, 5, -5, 5]))


def in_unix_time(samples):
    return Samples(samples.channels, samples.time_s + 1.8e9, samples.values)


def lossy(samples):
    return samples[np.random.default_rng(0).random(len(samples)) > 0.05]


def spoilt(samples, start_s, end_s, change):
    values, rows = samples.values.copy(), (samples.time_s >= start_s) & (samples.time_s < end_s)
    values[rows] = change(values[rows])
    return with_values(samples, values)


def cut(samples, start_s, end_s):
    return samples[(samples.time_s < start_s) | (samples.time_s >= end_s)]


def check_spoilt_once(estimates, walker, start_s, end_s, reason, tolerance_m_s=0.05):
    """The fault's strides are invalid, and all others are there and right."""
    strides = [stride for stride in of_kind(estimates, Stride) if stride.start_s > 3]
    invalid = [stride for stride in strides if not stride.valid]
    assert {stride.reason for stride in invalid} == {reason}
    assert all(stride.start_s <= end_s and stride.end_s >= start_s - 0.02 for stride in invalid)
    assert all(stride.speed_m_s is None and stride.stride_length_m is None for stride in invalid)
    assert strides[-1].end_s > 18
    assert np.abs(errors(with_truth(valid_strides(strides), walker), "speed_m_s")).max() < tolerance_m_s


@pytest.mark.parametrize("fault", [biased, in_unix_time, lossy])
@pytest.mark.parametrize("trials", ["gaitmap_healthy/*", "als_10mwt/c01", "gym_treadmill/*_0[258]kmh", "run_rbds/*"])
def test_mean_speed_of_recordings_withstands(fault, trials):
    for each in recordings(trials):
        sound, faulty = strides_of(each.samples, each.mounting), strides_of(fault(each.samples), each.mounting)
        assert len(faulty) >= 0.9 * len(sound)
        assert mean(faulty, "speed_m_s") == pytest.approx(mean(sound, "speed_m_s"), abs=0.05)


@pytest.mark.parametrize("fault", [biased, in_unix_time, lossy])
@pytest.mark.parametrize("speed_m_s", [0.3, 1.3, 2.6])
def test_mean_speed_in_simulation_withstands(fault, speed_m_s):
    _, samples = steady(speed_m_s)
    sound, faulty = strides_of(samples), strides_of(fault(samples))
    assert len(faulty) >= len(sound) - 1
    assert mean(faulty, "speed_m_s") == pytest.approx(mean(sound, "speed_m_s"), abs=0.05)


@given(st.floats(8, 9.2), st.floats(0.16, 2))
def test_a_gap_spoils_its_stride_and_the_next_is_good(start_s, gap_s):
    walker, samples = steady(1.3)
    estimates = feed(foot(), cut(samples, start_s, start_s + gap_s))
    check_spoilt_once(estimates, walker, start_s, start_s + gap_s, reasons.GAP, tolerance_m_s=0.1)


@given(st.floats(8, 9.2), st.floats(0.01, 0.15), st.sampled_from([0.6, 1.3, 2.6]))
def test_a_short_gap_gives_an_invalid_stride_or_one_that_owns_its_error(start_s, gap_s, speed_m_s):
    walker, samples = steady(speed_m_s)
    pairs = with_truth(strides_of(cut(samples, start_s, start_s + gap_s)), walker)
    assert len(pairs) >= len(strides_of(samples)) - 2
    assert (np.abs(errors(pairs, "speed_m_s")) < [3.5 * stride.speed_sd_m_s for stride, _ in pairs]).all()


@given(st.floats(8, 9.2), st.sampled_from([np.nan, np.inf, -1e9, 1e300]), st.integers(0, 5))
def test_one_absurd_value_spoils_its_stride_alone(at_s, value, channel):
    walker, samples = steady(1.3)
    samples = spoilt(samples, at_s, at_s + 0.006, lambda rows: np.where(np.arange(6) == channel, value, rows))
    estimates = feed(foot(phase=True), samples)
    check_spoilt_once(estimates, walker, at_s, at_s + 0.02, reasons.BAD_SAMPLES)
    assert not next(phase for phase in of_kind(estimates, Phase) if phase.time_s > at_s + 0.005).valid
    assert of_kind(estimates, Phase)[-1].valid


def test_a_frozen_sensor_spoils_its_stride():
    walker, samples = steady(1.3)
    start_s = next(truth.terminal_contact_s for truth in walker.strides("left") if truth.terminal_contact_s > 8)
    estimates = feed(foot(), spoilt(samples, start_s, start_s + 1.5, lambda rows: rows[0]))
    check_spoilt_once(estimates, walker, start_s, start_s + 1.5, reasons.FROZEN, tolerance_m_s=0.1)


@pytest.mark.parametrize(
    ("rails", "flag"),
    [([19.6] * 3 + [np.inf] * 3, "accelerometer_clipped"), ([np.inf] * 3 + [4.36] * 3, "gyroscope_clipped")],
)
def test_clipping_spoils_its_stride_and_the_next_is_good(rails, flag):
    walker, samples = steady(1.9)
    end_s = strides_of(samples)[8].end_s
    samples = spoilt(samples, 0, end_s, lambda rows: rows.clip(-np.array(rails), rails))
    strides = of_kind(feed(foot(), samples), Stride)[2:]  # a rail shows when it is met again
    clipped, after = (
        [stride for stride in strides if (stride.start_s > end_s - 0.1) == later] for later in (False, True)
    )
    assert {(stride.valid, stride.reason, getattr(stride, flag)) for stride in clipped} == {
        (False, reasons.CLIPPED, True)
    }
    assert all(stride.valid for stride in after)
    assert np.abs(errors(with_truth(after, walker), "speed_m_s")).max() < 0.05


def test_mild_clipping_and_gaps_widen_the_uncertainty():
    _, samples = steady(1.3)
    sound = strides_of(samples)[8]
    told = np.abs(samples.time_s - sound.initial_contact_s) < 0.02
    clipped = Samples((*IMU, ACC_CLIPPED), samples.time_s, np.column_stack([samples.values, told]))
    flagged = strides_of(clipped)[8]
    assert (sound.accelerometer_clipped, flagged.accelerometer_clipped) == (False, True)
    for stride in (
        flagged,
        strides_of(cut(samples, sound.terminal_contact_s + 0.1, sound.terminal_contact_s + 0.17))[8],
    ):
        assert stride.speed_sd_m_s > 1.05 * sound.speed_sd_m_s
        assert stride.inclination_sd_deg > 1.05 * sound.inclination_sd_deg


def test_no_stride_spans_an_interruption():
    walker, samples = steady(1.3)
    estimator = foot()
    feed(estimator, between(samples, end_s=9))
    estimator.interrupt()
    strides = of_kind(feed(estimator, between(samples, 9)), Stride)
    assert strides[0].start_s >= 9
    assert all(stride.valid for stride in strides[1:])
    assert np.abs(errors(with_truth(strides[1:], walker), "speed_m_s")).max() < 0.05


@given(st.lists(st.integers(1, 400), min_size=1, max_size=5))
def test_blocks_do_not_matter_under_faults(sizes):
    samples = spoilt(cut(lossy(steady(1.3, rate_hz=100)[1]), 6, 6.4), 11, 11.3, lambda rows: np.nan)
    check_block_sizes(lambda: foot(phase=True), samples, sizes=sizes)


@given(st.integers(0, 1000), st.sampled_from([0.1, 3, 30]), st.sampled_from([1e-5, 0.005, 0.05]))
def test_noise_raises_nothing_and_gives_sendable_messages(seed, size, step_s):
    random = np.random.default_rng(seed)
    samples = Samples(IMU, np.cumsum(random.uniform(0.2, 2, 15_000)) * step_s, random.normal(0, size, (15_000, 6)))
    estimates = feed(foot(), samples)
    assert all(b"null" not in estimate.to_json() for estimate in estimates)
    assert not valid_strides(estimates)


@pytest.mark.parametrize("speed_m_s", [0.3, 0.8, 1.4, 2.0, 2.5, 4.0])
def test_a_simulated_shank_is_not_taken_for_a_foot(speed_m_s):
    estimates = feed(foot(), joined(Walker([Stage(20, speed_m_s)]).shank(block_s=20)))
    assert not valid_strides(estimates)
    assert 'method = "shank"' in of_kind(estimates, Notice)[0].text


@pytest.mark.parametrize("trials", ["zju_overground/s0[15]*", "exoboot_treadmill/*", "walk_*/*left", "run_rbds/*"])
def test_a_recorded_shank_gives_right_speeds_or_invalid_strides(trials):
    refused = 0
    for each in recordings(trials, "shank"):
        strides = of_kind(feed(foot(each.mounting), each.samples), Stride)
        refused += sum(stride.reason == reasons.WRONG_PLACEMENT for stride in strides)
        for stride, row in with_reference(valid_strides(strides), each.reference):
            assert row["speed_m_s"] is None or stride.speed_m_s == pytest.approx(row["speed_m_s"], abs=0.1)
    assert refused > 30
