"""Impacts, the coarse accelerometer and downsampling, in simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitstream.channels import ACC, ACC_HIGH, GRAVITY_M_S2, GYR, IMU
from gaitstream.estimators import Samples
from gaitstream.estimators.foot.thinning import THINNING, thin
from gaitstream.messages import FootPath, Notice
from gaitstream.simulation import PERFECT_IMU
from tests.support.estimating import between, check_block_sizes, feed, of_kind, with_values
from tests.support.foot import foot, recordings, steady, strides_of, with_reference

SPEED_M_S = 4.0
SIMULATED_HEIGHT_M = 0.07


@pytest.fixture(scope="module")
def run():
    return steady(SPEED_M_S, rate_hz=1000, high_g=True)


def without_coarse(samples):
    return Samples(IMU, samples.time_s, samples.select(IMU))


def with_coarse(samples, change):
    values = samples.values.copy()
    values[:, [samples.channels.index(name) for name in ACC_HIGH]] = change(samples.select(ACC_HIGH))
    return with_values(samples, values)


def path_error_m(walker, samples, **settings):
    """The running paper's: the mean distance from the true path, both begun at one point."""
    paths = of_kind(feed(foot(sensor_height_m=SIMULATED_HEIGHT_M, **settings), samples), FootPath)
    assert len(paths) > 20
    distances_m = []
    for path in paths[5:]:
        true_m = walker.foot_path("left", np.array(path.path_time_s))
        distances_m += list(np.hypot(true_m[:, 0] - true_m[0, 0] - path.x_m, true_m[:, 2] - true_m[0, 2] - path.z_m))
    return np.mean(distances_m)


def test_the_coarse_accelerometer_lowers_the_path_error(run):
    walker, samples = run
    assert path_error_m(walker, samples) < 0.5 * path_error_m(walker, without_coarse(samples))


def test_the_error_at_250_hz_is_close_to_that_at_1_khz(run):
    walker, samples = run
    at_1_khz_m = path_error_m(walker, samples)
    assert path_error_m(walker, samples, downsample_to_hz=250) < at_1_khz_m + 0.007  # 0.25 % of the stride
    assert path_error_m(*steady(SPEED_M_S, rate_hz=250, high_g=True)) < at_1_khz_m + 0.008


def test_the_coarse_parts_offset_and_gain_are_fitted(run):
    walker, samples = run
    miscalibrated = with_coarse(samples, lambda coarse: 1.15 * coarse + [40, -25, 30])
    assert path_error_m(walker, miscalibrated) < path_error_m(walker, samples) + 0.001
    peaks = [[stride.peak_impact_m_s2 for stride in strides_of(each)[3:]] for each in (samples, miscalibrated)]
    assert peaks[1] == pytest.approx(peaks[0], rel=0.02)


@pytest.mark.parametrize("settings", [{}, {"downsample_to_hz": 125}])
def test_peak_impact_is_taken_after_the_merge_and_before_downsampling(run, settings):
    _, true = steady(SPEED_M_S, rate_hz=1000, imu=PERFECT_IMU)
    for stride in strides_of(run[1], **settings)[3:]:
        peak_m_s2 = np.linalg.norm(between(true, stride.terminal_contact_s, stride.end_s).select(ACC), axis=1).max()
        assert peak_m_s2 > 25 * GRAVITY_M_S2
        assert stride.peak_impact_m_s2 == pytest.approx(peak_m_s2, rel=0.03)
        assert not stride.accelerometer_clipped


@pytest.mark.parametrize("change", [None, lambda coarse: 0.0, lambda coarse: np.nan, lambda coarse: -coarse])
def test_without_a_working_coarse_part_clipping_is_flagged(run, change):
    samples = with_coarse(run[1], change) if change else without_coarse(run[1])
    strides = strides_of(samples)[3:]
    assert strides
    assert all(stride.accelerometer_clipped for stride in strides)
    assert np.mean([stride.speed_m_s for stride in strides]) == pytest.approx(SPEED_M_S, abs=0.15)


@pytest.mark.parametrize(
    ("speed_m_s", "rate_hz", "settings", "warned"),
    [(3, 200, {}, 1), (3, 250, {}, 0), (3, 500, {"downsample_to_hz": 125}, 1), (1.3, 100, {}, 0)],
)
def test_running_below_250_hz_is_warned_of_once(speed_m_s, rate_hz, settings, warned):
    notices = of_kind(feed(foot(**settings), steady(speed_m_s, rate_hz=rate_hz)[1]), Notice)
    assert len([notice for notice in notices if "250 Hz" in notice.text]) == warned


@pytest.mark.parametrize(("tone_hz", "least", "most"), [(20, 0.99, 1.01), (100, 0.68, 0.73), (200, 0, 0.05)])
def test_downsampling_to_250_hz_cuts_off_at_100_hz(tone_hz, least, most):
    """At the paper's printed cut-off, 200 Hz would pass and come out as 50 Hz."""
    state = np.zeros(1, THINNING)[0]
    state["target_hz"] = 250
    kept = []
    for time_s in np.arange(2000) / 1000:
        state["values"] = np.sin(2 * np.pi * tone_hz * time_s)
        if thin(state, time_s) and time_s >= 1:
            kept.append(state["values"][0])
    assert len(kept) == 250
    assert least < np.sqrt(2 * np.mean(np.square(kept))) < most


def test_downsampling_does_not_delay_the_contacts(run):
    whole, thinned = (strides_of(run[1], **settings)[-15:] for settings in ({}, {"downsample_to_hz": 125}))
    assert [s.initial_contact_s for s in thinned] == pytest.approx([s.initial_contact_s for s in whole], abs=0.006)


@pytest.mark.parametrize("toes_down_rad", [0.2, 0.3, 0.4])
@pytest.mark.parametrize("trial", ["rbds001_25_right", "rbds001_35_right"])
def test_a_runner_who_lands_on_the_forefoot(trial, toes_down_rad):
    """A recorded foot, turned about its sensor so that it lands toes down and then drops the heel."""
    (each,) = recordings(f"run_rbds/{trial}")
    time_s, landings_s = each.samples.time_s, np.array([row["initial_contact_s"] for row in each.reference])
    since_s = time_s[:, None] - landings_s + 0.04
    shape = np.exp(-0.5 * (since_s / np.where(since_s < 0, 0.25, 0.05)) ** 2) * np.clip((since_s + 0.45) / 0.2, 0, 1)
    pitch_rad = toes_down_rad * shape.sum(axis=1)
    turn = Rotation.from_euler("y", -pitch_rad[:, None])
    values = np.hstack([turn.apply(each.samples.select(ACC)), turn.apply(each.samples.select(GYR))])
    values[:, 4] += np.gradient(pitch_rad, time_s)
    pairs = with_reference(strides_of(with_values(each.samples, values)), each.reference)[2:-1]
    assert len(pairs) >= len(each.reference) - 5
    assert max(np.abs(landings_s - stride.initial_contact_s).min() for stride, _ in pairs) < 0.04
    assert max(stride.foot_angle_at_contact_deg for stride, _ in pairs) < 0
    assert np.sqrt(np.mean([(stride.speed_m_s - row["speed_m_s"]) ** 2 for stride, row in pairs])) < 0.2


@given(st.lists(st.integers(1, 900), min_size=1, max_size=5))
def test_blocks_do_not_matter_to_merging_and_downsampling(run, sizes):
    check_block_sizes(lambda: foot(downsample_to_hz=250), between(run[1], end_s=4), sizes=sizes)
