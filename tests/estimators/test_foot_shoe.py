"""Force channels and the force-moment shoe, in simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitstream.channels import FORCE_SHOE, FORCE_Z, IMU
from gaitstream.estimators import Samples
from gaitstream.messages import FootPath, PressurePath
from gaitstream.simulation import Stage, Walker
from gaitstream.simulation.loads import HEEL_SENSOR_M
from tests.support.estimating import (
    between,
    check_block_sizes,
    check_cut_short,
    feed,
    of_kind,
    valid_strides,
    with_values,
)
from tests.support.foot import errors, foot, joined, steady, strides_of, with_truth

WALKER = Walker([Stage(20, 1.2, 5)])


@pytest.fixture(scope="module")
def shoe():
    return joined(WALKER.force_shoe(block_s=20))


def only(samples, names):
    return Samples(names, samples.time_s, samples.select(names))


def crossings_s(samples, threshold_n):
    """When the force rises through the threshold, and when it falls."""
    above = samples.select((FORCE_Z,))[:, 0] > threshold_n
    return samples.time_s[1:][above[1:] & ~above[:-1]], samples.time_s[1:][~above[1:] & above[:-1]]


def check_contacts(strides, samples, threshold_n, tolerance_s):
    rises_s, falls_s = crossings_s(samples, threshold_n)
    assert len(strides) > 9
    for stride in strides:
        assert stride.contact_source == "force"
        assert np.abs(rises_s - stride.initial_contact_s).min() < tolerance_s
        assert np.abs(falls_s - stride.terminal_contact_s).min() < tolerance_s


@pytest.mark.parametrize("threshold_n", [30, 150])
@pytest.mark.parametrize("speed_m_s", [0.7, 1.4, 3.0])
def test_contacts_and_peak_force_come_from_a_force_channel(speed_m_s, threshold_n):
    walker, samples = steady(speed_m_s, force=True, rate_hz=500, high_g=True)
    strides = strides_of(samples, contact_force_n=threshold_n)[1:]
    check_contacts(strides, samples, threshold_n, 0.0021)
    assert np.abs(errors(with_truth(strides, walker), "speed_m_s")).max() < 0.02 * speed_m_s
    for stride in strides:
        stance = between(samples, stride.terminal_contact_s - stride.stance_time_s, stride.terminal_contact_s)
        assert stride.peak_ground_force_n == stance.select((FORCE_Z,)).max()


def test_the_force_may_come_from_a_second_sensor_at_its_own_rate():
    _, motion = steady(1.2)
    force = only(steady(1.2, force=True, rate_hz=500)[1], (FORCE_Z,))
    check_contacts(valid_strides(feed(foot(sensors=2), motion, force))[1:], force, 30, 0.004)


@given(st.lists(st.integers(1, 400), min_size=1, max_size=5), st.floats(0, 7))
def test_two_sensors_are_causal_in_any_blocks(sizes, cut_s):
    motion = between(steady(1.2, rate_hz=100)[1], end_s=7)
    force = between(only(steady(1.2, force=True, rate_hz=130)[1], (FORCE_Z,)), end_s=7)
    check_block_sizes(lambda: foot(sensors=2, phase=True), motion, force, sizes=sizes)
    check_cut_short(lambda: foot(sensors=2, phase=True), motion, force, cut_s=cut_s)


@pytest.mark.parametrize("stuck_n", [np.nan, 0.0, 700.0])
def test_a_force_that_fails_leaves_the_contacts_to_the_motion(stuck_n):
    walker, samples = steady(1.2, force=True)
    values = samples.values.copy()
    values[samples.time_s > 8, -1] = stuck_n
    strides = strides_of(with_values(samples, values))
    later = [stride for stride in strides if stride.start_s > 11]
    assert len(later) >= 6
    assert {(stride.contact_source, stride.peak_ground_force_n) for stride in later} == {("motion", None)}
    assert np.abs(errors(with_truth(later, walker), "speed_m_s")).max() < 0.03
    assert np.abs(errors(with_truth(strides[1:], walker), "speed_m_s")).max() < 0.15


@pytest.mark.parametrize("rate_hz", [50, 100])
def test_the_shoe_measures_strides_and_placement_from_its_two_wrenches(rate_hz):
    samples = joined(WALKER.force_shoe(rate_hz=rate_hz, block_s=20))
    strides = strides_of(only(samples, FORCE_SHOE))[1:]
    check_contacts(strides, samples, 30, 0.012 + 1 / rate_hz)
    pairs = with_truth(strides[2:], WALKER)
    assert np.abs(errors(pairs, "stride_length_m")).max() < 0.015
    assert np.abs(errors(pairs, "inclination_deg")).max() < 0.7
    assert np.abs(errors(pairs, "lateral_foot_placement_m")).max() < 0.004


def test_stance_position_comes_from_the_shoes_geometry(shoe):
    """An accelerometer that errs while the heel rises misleads the tracker alone, and not the shoe."""

    def push_off_error_m(samples):
        values = samples.values.copy()
        for truth in WALKER.strides("left"):
            before_s = truth.terminal_contact_s - samples.time_s
            values[:, 0] += np.where((before_s > 0.03) & (before_s < 0.17), 1.5, 0) * np.sign(before_s - 0.1)
        moved, sound = (of_kind(feed(foot(), each), FootPath)[3:] for each in (with_values(samples, values), samples))
        return np.mean([abs(a.x_m[-1] - b.x_m[-1]) for a, b in zip(moved, sound, strict=True)])

    assert push_off_error_m(shoe) < 0.5 * push_off_error_m(only(shoe, (*IMU, FORCE_Z)))


def test_the_centre_of_pressure_rolls_from_heel_to_toes(shoe):
    estimates = feed(foot(), shoe)
    paths = of_kind(estimates, PressurePath)
    assert len(paths) >= len(valid_strides(estimates)) - 1
    heel_edge_m, toes_m = -0.05 - HEEL_SENSOR_M.real, 0.19 - HEEL_SENSOR_M.real  # the walker's foot
    for path in paths:
        assert path.start_s < path.path_time_s[0] < path.path_time_s[-1] < path.end_s
        assert len(path.path_time_s) == len(path.x_m) == len(path.y_m) == len(path.force_n) == 40
        assert path.x_m[0] == pytest.approx(heel_edge_m, abs=0.02)  # few newtons place it poorly
        assert path.x_m[-1] == pytest.approx(toes_m, abs=0.02)
        assert np.corrcoef(path.path_time_s, path.x_m)[0, 1] > 0.85
        assert np.abs(path.y_m).max() < 0.01


def test_a_plain_force_channel_gives_no_centre_of_pressure():
    assert not of_kind(feed(foot(), steady(1.2, force=True)[1]), PressurePath)


def test_bad_values_in_a_wrench_spoil_nothing(shoe):
    values = shoe.values.copy()
    values[::37, shoe.channels.index("heel_moment_y_nm")] = np.nan
    values[::53, shoe.channels.index("forefoot_gyr_y")] = 1e6
    estimates = feed(foot(), with_values(shoe, values))
    pairs = with_truth(valid_strides(estimates)[1:], WALKER)
    assert len(pairs) >= 14
    assert np.abs(errors(pairs, "stride_length_m")).max() < 0.02
