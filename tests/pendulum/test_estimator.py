"""The pendulum method on the simulated prosthesis, and on recordings of sound legs."""

from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitstream.channels import ANKLE_MOMENT, IMU
from gaitstream.estimators import Mounting, Samples, Setup, Subject, create_estimator
from gaitstream.estimators.signals import reasons
from gaitstream.messages import Event, Notice, Phase, StanceSpeed, Stride
from gaitstream.simulation import Stage, Walker
from tests.support import shank_motions
from tests.support.estimating import (
    backwards,
    between,
    check_block_sizes,
    check_cut_short,
    feed,
    of_kind,
    recorded,
    remounted,
    valid_strides,
    with_values,
)
from tests.support.speed import (
    HEIGHT_M,
    STOP_AND_GO,
    UPRIGHT,
    against,
    errors_m_s,
    only,
    pendulum_estimator,
    prosthesis_walk,
    rms,
    share_within_two_sd,
    speeds,
    starts_and_stops,
    steady,
    trials,
)

WALK = steady(1.11)
MOMENT = len(IMU)  # its column


def shank(schedule=WALK):
    return prosthesis_walk(schedule)[0]


def overwritten(samples, start_s, end_s, value, columns=slice(None)):
    values = samples.values.copy()
    values[(samples.time_s >= start_s) & (samples.time_s < end_s), columns] = value
    return with_values(samples, values)


def sources(estimates):
    return [stride.contact_source for stride in valid_strides(estimates)]


def troubled_walk():
    samples = overwritten(overwritten(shank(STOP_AND_GO), 9, 9.01, np.nan), 11, 14, 0.0, MOMENT)
    return samples[(samples.time_s < 24) | (samples.time_s > 24.3)]


def two_devices(samples):
    """The moment comes from a second device, on another clock."""
    time_s = np.arange(0.003, samples.time_s[-1], 1 / 130)
    moment_nm = np.interp(time_s, samples.time_s, samples.values[:, MOMENT])
    return only(samples, IMU), Samples((ANKLE_MOMENT,), time_s, moment_nm[:, None].copy())


def two_device_estimator():
    return create_estimator("pendulum", Setup((UPRIGHT, Mounting()), Subject(height_m=HEIGHT_M)))


@pytest.mark.parametrize("source", ["ankle_moment", "gyroscope"])
@pytest.mark.parametrize("inclination_deg", [0, 5.7])
@pytest.mark.parametrize("speed_m_s", [0.56, 0.83, 1.11, 1.39, 1.67])
def test_speed_is_within_9_percent_and_known_before_toe_off(speed_m_s, inclination_deg, source):
    samples, truth = prosthesis_walk(steady(speed_m_s, inclination_deg=inclination_deg))
    estimates = feed(pendulum_estimator(), samples if source == "ankle_moment" else only(samples, IMU))
    assert len(speeds(estimates)) >= len(truth) - 3
    assert speeds(estimates) == pytest.approx(speed_m_s, rel=0.09)
    assert set(sources(estimates)) == {source}
    for stride in valid_strides(estimates):
        landed = min(truth, key=lambda true: abs(true.initial_contact_s - stride.initial_contact_s))
        assert stride.initial_contact_s == pytest.approx(landed.initial_contact_s, abs=0.09)
        if landed is not truth[-1]:
            assert stride.known_at_s < truth[truth.index(landed) + 1].terminal_contact_s


@pytest.mark.parametrize("height_m", [1.57, 1.94])
def test_the_papers_shortest_and_tallest_people(height_m):
    found = speeds(feed(pendulum_estimator(height_m=height_m), prosthesis_walk(WALK, height_m)[0]))
    assert found == pytest.approx(np.full(max(len(found), 10), 1.11), rel=0.09)


def test_the_lengths_default_to_the_papers_shares_and_scale_the_speed():
    def with_lengths(scale):
        lengths = {"foot_radius_m": scale * 0.19 * HEIGHT_M, "leg_length_m": scale * 0.588 * HEIGHT_M}
        return speeds(feed(pendulum_estimator(height_m=None, **lengths), shank()))

    assert with_lengths(1) == pytest.approx(speeds(feed(pendulum_estimator(), shank())))
    assert with_lengths(1.1) == pytest.approx(1.1 * with_lengths(1))


def test_the_speed_is_the_formulas_mean_over_half_a_cycle():
    """A leg that turns at 1.2 rad/s from −0.36 to 0.36 rad in the first half of each 1.2 s."""
    time_s = np.arange(0, 12, 0.001)
    cycle_s = time_s % 1.2
    angle_rad = np.interp(cycle_s, [0, 0.8, 1.2], [-0.36, 0.6, -0.36])
    values = np.zeros((len(time_s), 6))
    values[:, 0], values[:, 2] = -9.81 * np.sin(angle_rad), 9.81 * np.cos(angle_rad)
    values[:, 4] = np.where(cycle_s < 0.8, 1.2, -2.4)
    estimator = pendulum_estimator(foot_radius_m=0.3, leg_length_m=1.0)
    expected_m_s = (0.3 * 0.72 + 0.7 * 2 * np.sin(0.36)) / 0.6
    assert speeds(feed(estimator, Samples(IMU, time_s, values)))[-1] == pytest.approx(expected_m_s, rel=0.01)


def test_the_instantaneous_speed_comes_during_stance_and_averages_to_the_strides():
    estimates = feed(pendulum_estimator(speed_offset_m_s=0.1), shank())
    instants, strides = of_kind(estimates, StanceSpeed), valid_strides(estimates)
    assert all(instant.known_at_s == instant.time_s for instant in instants)
    inside = [[i.speed_m_s for i in instants if s.initial_contact_s <= i.time_s < s.end_s] for s in strides]
    assert sum(map(len, inside)) == len([instant for instant in instants if instant.time_s < strides[-1].end_s])
    for stride, speeds_m_s in zip(strides, inside, strict=True):
        assert len(speeds_m_s) == pytest.approx(stride.stride_time_s / 2 / 0.02, abs=2)
        assert np.mean(speeds_m_s) == pytest.approx(stride.speed_m_s, abs=0.03)


def test_heel_strike_is_where_the_moment_crosses_its_threshold():
    for settings, threshold_nm in (({}, -5), ({"heel_strike_moment_nm": -8}, -8)):
        contacts_s = [s.initial_contact_s for s in valid_strides(feed(pendulum_estimator(**settings), shank()))]
        moments_nm = np.interp(contacts_s, shank().time_s, shank().values[:, MOMENT])
        assert moments_nm == pytest.approx([threshold_nm] * max(len(contacts_s), 10))


@pytest.mark.parametrize("value", [0.0, np.nan, -1e6])
def test_the_gyroscope_stands_in_for_a_failing_moment_without_a_jump(value):
    sound = feed(pendulum_estimator(), shank())
    failing = feed(pendulum_estimator(), overwritten(shank(), 5, 11, value, MOMENT))
    assert [source for source, _ in groupby(sources(failing))] == ["ankle_moment", "gyroscope", "ankle_moment"]
    assert speeds(failing) == pytest.approx(speeds(sound), abs=0.02)


def test_the_moment_may_come_from_a_second_device():
    estimates = feed(two_device_estimator(), *two_devices(shank()))
    assert set(sources(estimates)) == {"ankle_moment"}
    assert speeds(estimates) == pytest.approx(speeds(feed(pendulum_estimator(), shank())), abs=0.01)


def test_any_mounting_works_without_axes_and_wrong_axes_are_named():
    turned = remounted(shank(), Rotation.from_euler("xyz", [80, 10, 140], degrees=True).as_matrix())
    for mounting, notices in ((Mounting(), 0), (UPRIGHT, 1)):
        estimates = feed(pendulum_estimator(mounting), turned)
        assert len(speeds(estimates)) >= 8
        assert speeds(estimates) == pytest.approx(1.11, rel=0.09)
        assert len(of_kind(estimates, Notice)) == notices


def test_climbing_stairs_blames_no_axes():
    estimates = feed(pendulum_estimator(), shank_motions.upstairs())
    assert len(of_kind(estimates, Stride)) > 10
    assert not of_kind(estimates, Notice)


@pytest.mark.parametrize("mounting", [UPRIGHT, Mounting()], ids=["axes", "no axes"])
@pytest.mark.parametrize("speed_m_s", [0.56, 1.11, 1.67])
def test_walking_backwards_gives_no_speed_and_blames_no_axes(speed_m_s, mounting):
    estimator = pendulum_estimator(mounting)
    estimates = feed(estimator, backwards(shank(steady(speed_m_s))))
    assert len(of_kind(estimates, Stride)) > 5
    assert not valid_strides(estimates)
    assert not of_kind(estimates, StanceSpeed | Notice)

    estimator.interrupt()
    ahead = feed(estimator, Samples(IMU, shank().time_s + 101, shank().select(IMU)))
    assert len(speeds(ahead)) >= 6
    assert speeds(ahead) == pytest.approx(1.11, rel=0.09)
    assert not of_kind(ahead, Notice)


def test_a_recorded_walk_played_backwards_gives_no_speed():
    for trial, height_m in (trials("walk_opensim/*") | trials("walk_wbds/*")).items():
        walk = recorded(trial, "shank_low")
        estimates = feed(pendulum_estimator(walk.mounting, height_m), backwards(walk.samples))
        assert len(of_kind(estimates, Stride)) > 5
        assert not valid_strides(estimates) + of_kind(estimates, Notice)


@pytest.mark.parametrize(("settings", "sds"), [({}, 2), ({"speed_offset_m_s": 0.0}, 3)])
@pytest.mark.parametrize(
    "schedule",
    [STOP_AND_GO, (Stage(6, 0.6), Stage(7, 1.5), Stage(7, 0.6)), (Stage(3.3, 0), Stage(7, 1.6), Stage(6, 0))],
)
def test_the_stated_error_covers_a_belt_that_changes_speed(schedule, settings, sds):
    samples, truth = prosthesis_walk(schedule)
    errors = []
    for stride in valid_strides(feed(pendulum_estimator(**settings), samples)):
        true = min(truth, key=lambda each: abs(each.initial_contact_s - stride.initial_contact_s))
        errors.append(abs(stride.speed_m_s - true.speed_m_s))
        assert errors[-1] < sds * stride.speed_sd_m_s
    assert max(errors) > 0.3, "the check would prove nothing"


def test_events_follow_the_walk_and_strides_meet():
    samples, truth = prosthesis_walk(STOP_AND_GO)
    estimates = feed(pendulum_estimator(), samples)
    events = starts_and_stops(estimates)
    assert [event.event for event in events] == ["start", "stop", "start", "stop"]
    assert [event.time_s for event in events] == pytest.approx([4.5, 16, 20.5, 32], abs=1.5)
    assert all(event.known_at_s - event.time_s < 2 for event in events)
    for name in ("initial_contact", "terminal_contact"):
        told = [event for event in of_kind(estimates, Event) if event.event == name and 7 < event.time_s < 14]
        true_s = [at_s for true in truth if 7 < (at_s := getattr(true, f"{name}_s")) < 14]
        assert [event.time_s for event in told] == pytest.approx(true_s, abs=0.05)
        assert all(event.known_at_s - event.time_s < 0.25 for event in told)
    bout = [stride for stride in of_kind(estimates, Stride) if stride.end_s < events[1].known_at_s]
    assert bout[0].reason == reasons.SETTLING
    assert all(earlier.end_s == later.start_s for earlier, later in pairwise(bout))
    phases = of_kind(estimates, Phase)
    assert {phase.valid for phase in phases if 8 < phase.time_s < 14} == {True}
    assert {phase.valid for phase in phases if events[1].known_at_s < phase.time_s < 20} == {False}


@pytest.mark.parametrize("speed_m_s", [0, 2.2, 3.0, 4.0])
def test_standing_and_running_give_no_speed(speed_m_s):
    estimates = feed(pendulum_estimator(), Samples.join(list(Walker(steady(speed_m_s)).shank(block_s=60))))
    assert not valid_strides(estimates)
    assert not of_kind(estimates, StanceSpeed)


@pytest.mark.parametrize("column", [0, 4])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300, 9000.0])
@pytest.mark.parametrize("at_s", [7.0, 7.3, 7.6, 7.9])
def test_a_bad_sample_spoils_its_stride_and_no_other(column, value, at_s):
    estimates = feed(pendulum_estimator(), overwritten(shank(), at_s - 0.005, at_s + 0.005, value, column))
    (spoilt,) = [stride for stride in of_kind(estimates, Stride)[1:] if not stride.valid]
    assert spoilt.start_s <= at_s <= spoilt.end_s
    assert (spoilt.reason, spoilt.speed_m_s) == (reasons.BAD_SAMPLES, None)
    assert speeds(estimates) == pytest.approx(1.11, rel=0.09)
    assert not [each for each in of_kind(estimates, StanceSpeed) if at_s <= each.time_s <= spoilt.end_s]


@pytest.mark.parametrize("start_s", [7.0, 7.3, 7.6, 7.9])
@pytest.mark.parametrize("lasts_s", [0.15, 0.5, 2.5])
@pytest.mark.parametrize("fault", ["silent", "frozen"])
def test_no_valid_stride_spans_a_dropout_and_speed_comes_back(start_s, lasts_s, fault):
    samples, end_s = shank(), start_s + lasts_s
    if fault == "silent":
        samples = samples[(samples.time_s < start_s) | (samples.time_s > end_s)]
    else:
        samples = overwritten(samples, start_s, end_s, between(samples, start_s).values[0])
    estimates = feed(pendulum_estimator(), samples)
    strides = valid_strides(estimates)
    assert not [stride for stride in strides if stride.start_s < end_s and stride.end_s > start_s + 0.07]
    assert min(stride.end_s for stride in strides if stride.end_s > end_s) < end_s + 3.5
    assert speeds(estimates) == pytest.approx(1.11, rel=0.09)


def test_no_stride_spans_an_interruption():
    estimator = pendulum_estimator()
    feed(estimator, between(shank(), end_s=7))
    estimator.interrupt()
    after = feed(estimator, between(shank(), 7))
    assert min(stride.start_s for stride in of_kind(after, Stride)) >= 7
    assert len(speeds(after)) >= 5


def test_a_gyroscope_that_clips_in_stance_gives_no_speed():
    flagged = Samples((*IMU, "gyr_clipped"), shank().time_s, np.column_stack([shank().select(IMU), shank().time_s > 8]))
    late = [stride for stride in of_kind(feed(pendulum_estimator(), flagged), Stride) if stride.start_s > 8]
    assert {stride.reason for stride in late} == {reasons.CLIPPED}


def test_the_stated_error_grows_with_gaps_clipping_and_a_bending_knee_and_shrinks_with_calibration():
    def stated(samples, **settings):
        return np.mean([stride.speed_sd_m_s for stride in valid_strides(feed(pendulum_estimator(**settings), samples))])

    imu = only(shank(), IMU)
    clipped = Samples((*IMU, "acc_clipped"), imu.time_s, np.column_stack([imu.values, np.ones(len(imu))]))
    clean = stated(imu)
    assert stated(imu[np.arange(len(imu)) % 30 >= 4]) > 1.05 * clean
    assert stated(clipped) > 1.03 * clean
    assert stated(Samples.join(list(Walker(WALK).shank(block_s=60)))) > 1.1 * clean
    assert stated(imu, speed_offset_m_s=0.0) < 0.6 * clean


@given(st.lists(st.integers(1, 400), min_size=1, max_size=6))
def test_block_sizes_change_nothing(sizes):
    check_block_sizes(pendulum_estimator, troubled_walk(), sizes=sizes)
    check_block_sizes(two_device_estimator, *two_devices(shank()), sizes=sizes)


@given(st.floats(0, 36))
def test_cutting_the_walk_short_leaves_what_was_known(cut_s):
    check_cut_short(pendulum_estimator, troubled_walk(), cut_s=cut_s)
    check_cut_short(two_device_estimator, *two_devices(shank()), cut_s=cut_s / 2)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"height_m": None}, "set height_m"),
        ({"height_m": None, "leg_length_m": 1.0}, "both foot_radius_m and leg_length_m"),
        ({"height_m": None, "foot_radius_m": 0.3}, "both foot_radius_m and leg_length_m"),
        ({"leg_length_m": 0.3}, "not less than"),
        ({"heel_strike_moment_nm": 5}, "heel_strike_moment_nm"),
    ],
)
def test_mistaken_settings_are_refused(settings, named):
    with pytest.raises(ValueError, match=named):
        pendulum_estimator(**settings)


def test_physical_sensors_on_sound_legs_have_an_honest_error_too():
    pairs = []
    for trial, height_m in trials("zju_overground/*").items():
        walk = recorded(trial, "left_shank")
        pairs += against(walk.reference, feed(pendulum_estimator(walk.mounting, height_m), walk.samples))
    assert len(pairs) > 100
    assert 0.9 <= share_within_two_sd(pairs) <= 0.99


def test_recorded_running_gives_no_speed():
    for trial, height_m in trials("run_rbds/*").items():
        run = recorded(trial, "shank_low")
        estimates = feed(pendulum_estimator(run.mounting, height_m or HEIGHT_M), run.samples)
        assert len(of_kind(estimates, Stride)) > 20
        assert not valid_strides(estimates)


def test_recorded_sound_legs_have_the_formulas_error_and_an_honest_estimate_of_it():
    pairs = []
    for trial, height_m in (trials("walk_opensim/*") | trials("walk_wbds/*")).items():
        walk = recorded(trial, "shank_low")
        estimates = feed(pendulum_estimator(walk.mounting, height_m), walk.samples)
        pairs += (found := against(walk.reference, estimates))
        assert len(found) >= 0.95 * len(walk.reference), trial
        if np.mean([row["speed_m_s"] for row in walk.reference]) < 0.6:  # the heel is loaded too gently
            assert set(sources(estimates)) == {"gyroscope"}, trial
    assert rms(errors_m_s(pairs)) < 0.11
    assert 0.9 <= share_within_two_sd(pairs) <= 0.99


@pytest.mark.parametrize("bias_deg_s", [-8, 3])
@pytest.mark.parametrize(
    "schedule", [steady(1.11, 30), (Stage(4, 0), Stage(30, 1.11))], ids=["mid-walk", "from standing"]
)
def test_a_gyroscopes_bias_is_learnt_with_or_without_standing(schedule, bias_deg_s):
    samples = shank(schedule)
    values = samples.values.copy()
    values[:, IMU.index("gyr_y")] += np.radians(bias_deg_s)
    biased, sound = (speeds(feed(pendulum_estimator(), each)) for each in (with_values(samples, values), samples))
    assert biased[-6:] == pytest.approx(sound[-6:], abs=0.015)  # uncorrected: 0.018 m/s for each °/s
