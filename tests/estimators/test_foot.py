"""What the `foot` method reports of a simulated walker with sound samples."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitstream.channels import GRAVITY_M_S2, IMU
from gaitstream.estimators import Mounting, Samples, create_estimator
from gaitstream.estimators.foot.estimator import FootEstimator
from gaitstream.messages import Event, FootPath, Notice, Phase, Stride
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import (
    between,
    check_block_sizes,
    check_cut_short,
    feed,
    of_kind,
    remounted,
    valid_strides,
)
from tests.support.foot import UPRIGHT, errors, foot, joined, mean, steady, strides_of, with_truth

OUTING = Walker([Stage(3, 0), Stage(9, 1.2), Stage(10, 2.8), Stage(9, 1.0), Stage(7, 0), Stage(7, 0.9)])


@pytest.fixture(scope="module")
def outing():
    """Stands, walks, runs, walks, stops and sets off again."""
    return joined(OUTING.foot(rate_hz=100, block_s=60))


@pytest.fixture(scope="module")
def said(outing):
    return feed(foot(phase=True), outing)


@pytest.mark.parametrize("rate_hz", [50, 200, 1000])
@pytest.mark.parametrize("speed_m_s", [1 / 3.6, 0.7, 1.3, 2.0, 2.5, 3.4])
def test_one_method_serves_every_speed_and_rate(speed_m_s, rate_hz):
    walker, samples = steady(speed_m_s, rate_hz=rate_hz, high_g=speed_m_s > 2.1)
    pairs = with_truth(strides_of(samples), walker)
    assert len(pairs) >= len(list(walker.strides("left"))) - 3
    pairs = pairs[1:]
    assert np.abs(errors(pairs, "speed_m_s")).max() < 0.01 + 0.025 * speed_m_s
    assert np.abs(errors(pairs, "stride_length_m")).max() < 0.05
    assert np.abs(errors(pairs, "initial_contact_s")).max() < 0.03
    assert np.abs(errors(pairs, "terminal_contact_s")).max() < (0.07 if speed_m_s > 2.1 else 0.02)
    assert {stride.gait for stride, _ in pairs} == {"running" if speed_m_s > 2.1 else "walking"}


@pytest.mark.parametrize("inclination_deg", [-15, -4, 0, 4, 15])
def test_the_ground_is_not_assumed_level(inclination_deg):
    walker, samples = steady(1.1, inclination_deg)
    pairs = with_truth(strides_of(samples), walker)
    assert np.abs(errors(pairs, "inclination_deg")).max() < 0.6
    assert np.abs(errors(pairs, "stride_length_m")).max() < 0.015


def test_ground_declared_level_ends_each_path_at_zero_height_and_gives_no_inclination():
    for correction in ("kalman", "dedrift"):
        estimates = feed(foot(level_ground=True, correction=correction), steady(3.4)[1])
        assert max(abs(path.z_m[-1]) for path in of_kind(estimates, FootPath)) < 0.004
        assert {stride.inclination_deg for stride in valid_strides(estimates)} == {None}


def test_linear_dedrift_is_right_for_a_walk_and_worse_than_the_filter_after_an_impact():
    def error_m_s(speed_m_s, correction):
        walker, samples = steady(speed_m_s, rate_hz=1000, high_g=True)
        return abs(errors(with_truth(strides_of(samples, correction=correction), walker), "speed_m_s").mean())

    assert error_m_s(1.3, "dedrift") < 0.02
    assert error_m_s(3.4, "kalman") < error_m_s(3.4, "dedrift") < 0.1


@pytest.mark.parametrize("speed_m_s", [1.3, 3.0])
def test_the_path_and_what_is_read_from_it(speed_m_s):
    walker, samples = steady(speed_m_s, rate_hz=500, high_g=True)
    estimates = feed(foot(sensor_height_m=0.07), samples)
    for stride, path in list(zip(valid_strides(estimates), of_kind(estimates, FootPath), strict=True))[3:]:
        assert (path.start_s, path.end_s) == (stride.start_s, stride.end_s)
        assert (path.path_time_s[0], path.path_time_s[-1]) == (stride.start_s, stride.end_s)
        assert 16 <= len(path.x_m) <= 33
        true_m = walker.foot_path("left", np.array(path.path_time_s))
        true_m -= true_m[0]
        heading_rad = np.arctan2(true_m[-1, 1], true_m[-1, 0])
        true_m = Rotation.from_euler("z", -heading_rad).apply(true_m)
        assert np.column_stack([path.x_m, path.y_m, path.z_m]) == pytest.approx(true_m, abs=0.025)

        fine_m = walker.foot_path("left", np.linspace(stride.start_s, stride.end_s, 200))
        assert stride.peak_foot_height_m == pytest.approx(fine_m[:, 2].max() - fine_m[0, 2], abs=0.012)
        travelled_m = np.hypot(*np.diff(fine_m[:, :2], axis=0).T).sum()
        assert stride.mean_foot_velocity_m_s == pytest.approx(travelled_m / stride.stride_time_s, rel=0.015)


def test_the_foot_angle_at_contact_is_what_the_gyroscope_then_undoes():
    _, samples = steady(1.3, 8, rate_hz=1000)
    for stride in strides_of(samples):
        lowering = between(samples, stride.initial_contact_s, stride.end_s)
        lowered_deg = np.degrees(lowering.select(("gyr_y",)).sum() / 1000)
        assert lowered_deg > 5
        assert stride.foot_angle_at_contact_deg == pytest.approx(lowered_deg, abs=1.5)


def test_a_strides_times_add_up_and_strides_meet(said):
    walk = [stride for stride in of_kind(said, Stride) if stride.end_s < 38]
    assert all(stride.valid for stride in walk)
    assert walk[0].stride_time_s is None  # no landing began it
    for before, stride in pairwise(walk):
        assert stride.start_s == before.end_s
        assert stride.stride_time_s == pytest.approx(stride.initial_contact_s - before.initial_contact_s)
        assert stride.stride_time_s == pytest.approx(stride.stance_time_s + stride.swing_time_s)
        assert stride.cadence_steps_per_min == pytest.approx(120 / stride.stride_time_s)
        assert stride.known_at_s - stride.initial_contact_s < 0.35


def test_each_stride_says_whether_it_was_run(said):
    pairs = with_truth(valid_strides(said), OUTING)
    assert len(pairs) >= len(list(OUTING.strides("left"))) - 1
    assert sum((stride.gait == "running") != truth.running for stride, truth in pairs) <= 2  # one at each change
    assert {stride.gait for stride, _ in pairs} == {"walking", "running"}


def test_events_alternate_between_start_and_stop_and_come_promptly(said):
    events = of_kind(said, Event)
    first, second = "".join(
        event.event[0] if "contact" in event.event else f"<{event.event}>" for event in events
    ).split("<stop>")
    assert first == "<start>" + "ti" * first.count("i")
    assert second.startswith("<start>titi")
    contacts = [event for event in events if "contact" in event.event]
    assert max(event.known_at_s - event.time_s for event in contacts if event.event == "initial_contact") < 0.02
    assert np.median([event.known_at_s - event.time_s for event in contacts]) < 0.03
    (stop,) = (event for event in events if event.event == "stop")
    assert 0 < stop.known_at_s - max(event.time_s for event in contacts if event.time_s < stop.known_at_s) < 2


def test_phase_follows_the_landings_never_runs_backwards_and_is_invalid_while_standing(said):
    phases = of_kind(said, Phase)
    assert np.diff([phase.time_s for phase in phases]) == pytest.approx(0.02, abs=1e-6)
    landings_s = [truth.initial_contact_s for truth in OUTING.strides("left")]
    for start_s, end_s in ((7, 12), (17, 22), (27, 31)):  # a walk, a run and a walk
        steadily = [phase for phase in phases if start_s < phase.time_s < end_s]
        true = np.interp([phase.time_s for phase in steadily], landings_s, np.arange(len(landings_s)))
        assert np.sqrt(np.mean((([phase.phase for phase in steadily] - true + 0.5) % 1 - 0.5) ** 2)) < 0.03
    assert all((b.phase - a.phase) % 1 < 0.1 for a, b in pairwise(phases) if a.valid and b.valid)
    assert not any(phase.valid for phase in phases if phase.time_s < 3 or 35.5 < phase.time_s < 38)


def test_sparing_the_phase_changes_nothing_else(outing, said):
    assert feed(foot(phase=False), outing) == [estimate for estimate in said if not isinstance(estimate, Phase)]


@given(st.floats(5, 7.1), st.sampled_from([1 / 3.6, 0.6, 1.3, 2.5]))
def test_samples_that_begin_in_mid_stride_give_no_wrong_speed(start_s, speed_m_s):
    walker, samples = steady(speed_m_s)
    pairs = with_truth(strides_of(between(samples, start_s, start_s + 7)), walker)
    assert len(pairs) >= 2
    assert np.abs(errors(pairs, "speed_m_s")).max() < 0.02 + 0.04 * speed_m_s


def test_standing_for_minutes_says_nothing_and_the_first_stride_is_good(outing):
    time_s = np.arange(-300, 0, 0.01)
    still = np.resize(between(outing, end_s=2).values, (len(time_s), len(IMU)))
    estimator = foot()
    assert not feed(estimator, Samples(IMU, time_s, still))
    stride, truth = with_truth(of_kind(feed(estimator, between(outing, end_s=8)), Stride), OUTING)[0]
    assert stride.stride_length_m == pytest.approx(truth.stride_length_m, abs=0.01)


def test_tapping_the_foot_is_no_stride():
    time_s = np.arange(0, 10, 0.005)
    pitch_rad = -0.2 * (1 - np.cos(2 * np.pi * 1.5 * np.clip(time_s - 2, 0, 6)))
    sensor_m = (0.1 + 0.07j) * np.exp(-1j * pitch_rad)  # rocking on the heel
    force = (np.gradient(np.gradient(sensor_m, time_s), time_s) + 1j * GRAVITY_M_S2) * np.exp(1j * pitch_rad)
    values = np.zeros((len(time_s), len(IMU)))
    values[:, 0], values[:, 2], values[:, 4] = force.real, force.imag, np.gradient(pitch_rad, time_s)
    assert not feed(foot(), Samples(IMU, time_s, values))


def test_walking_backwards_gives_no_speed():
    _, samples = steady(1.0)
    backwards = Samples(IMU, 20 + samples.time_s, samples.values[::-1] * [1, 1, 1, -1, -1, -1])
    estimator = foot()
    assert valid_strides(feed(estimator, samples))
    estimator.interrupt()
    strides = of_kind(feed(estimator, between(backwards, end_s=27)), Stride)
    assert len(strides) >= 3
    assert not any(stride.valid for stride in strides)


@given(st.tuples(*[st.floats(-np.pi, np.pi)] * 3), st.sampled_from([0.6, 1.3, 3.0]))
def test_the_axes_are_found_however_the_sensor_is_mounted(angles_rad, speed_m_s):
    _, samples = steady(speed_m_s, rate_hz=100)
    estimates = feed(foot(Mounting()), remounted(samples, Rotation.from_euler("xyz", angles_rad).as_matrix()))
    told, found = strides_of(samples), valid_strides(estimates)
    assert len(found) >= len(told) - 1
    assert mean(found[-8:], "speed_m_s") == pytest.approx(mean(told[-8:], "speed_m_s"), abs=0.01)
    assert not [notice for notice in of_kind(estimates, Notice) if "axes" in notice.text]


@pytest.mark.parametrize(("forward", "up"), [("-x", "+z"), ("+y", "+z"), ("+x", "-z"), ("+z", "+x")])
def test_axes_that_contradict_the_motion_are_named_and_overruled(forward, up):
    walker, samples = steady(1.3)
    estimates = feed(foot(Mounting(forward_axis=forward, up_axis=up)), samples)
    (notice,) = of_kind(estimates, Notice)
    assert 'forward_axis = "+x" and up_axis = "+z"' in notice.text
    pairs = with_truth(valid_strides(estimates), walker)
    assert len(pairs) >= 12
    assert np.abs(errors(pairs, "speed_m_s")).max() < 0.05
    assert all(before.end_s <= stride.start_s for before, stride in pairwise(of_kind(estimates, Stride)))


@given(st.lists(st.integers(1, 400), min_size=1, max_size=5), st.sampled_from([UPRIGHT, Mounting()]))
def test_any_cut_into_blocks_gives_the_same(outing, sizes, mounting):
    check_block_sizes(lambda: foot(mounting, phase=True), between(outing, end_s=17), sizes=sizes)


@given(st.floats(0, 17), st.sampled_from([UPRIGHT, Mounting()]))
def test_nothing_depends_on_later_samples(outing, cut_s, mounting):
    check_cut_short(lambda: foot(mounting, phase=True), between(outing, end_s=17), cut_s=cut_s)


def test_warming_up_leaves_nothing_to_compile(outing):
    from numba.core.event import install_recorder

    FootEstimator.warm_up()
    shoe = joined(Walker([Stage(6, 1.2)]).force_shoe())
    with install_recorder("numba:compiler_lock") as compilations:
        feed(foot(Mounting(), phase=True, correction="dedrift", downsample_to_hz=50), outing, sizes=[1, 50])
        feed(foot(sensors=2), shoe, shoe)
    assert not compilations.buffer


@pytest.mark.parametrize(
    "settings", [{"correction": "magic"}, {"placement_heels": 2}, {"downsample_to_hz": 10}, {"sensor_height_m": 7}]
)
def test_a_setting_out_of_range_is_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        create_estimator("foot", **settings)
