"""The two-accelerometer method on the simulated walker."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitstream.channels import ACC, GYR
from gaitstream.estimators import Mounting, Samples
from gaitstream.estimators.signals import reasons
from gaitstream.messages import Event, Notice, Stride
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import (
    between,
    check_block_sizes,
    check_cut_short,
    feed,
    of_kind,
    remounted,
    valid_strides,
    with_values,
)
from tests.support.speed import LOW_M, STOP_AND_GO, pair_estimator, pair_walk, speeds, starts_and_stops, steady

WALK = steady(1.2)


def turned(samples, *degrees):
    return remounted(samples, Rotation.from_euler("xyz", degrees, degrees=True).as_matrix())


def lossy(samples, share, seed=0):
    return samples[np.random.default_rng(seed).random(len(samples)) >= share]


def overwritten(samples, start_s, end_s, value):
    values = samples.values.copy()
    values[(samples.time_s >= start_s) & (samples.time_s < end_s)] = value
    return with_values(samples, values)


def troubled_walk():
    """Two clocks, lost packets, a NaN, a dropout of one sensor, and stops."""
    low, high = pair_walk(STOP_AND_GO, (100, 103))
    high = high[(high.time_s < 24) | (high.time_s > 24.6)]
    return lossy(overwritten(low, 9, 9.01, np.nan), 0.01), lossy(high, 0.01, seed=1)


@pytest.mark.parametrize("inclination_deg", [0, -8, 8])
@pytest.mark.parametrize("speed_m_s", [0.5, 0.8, 1.3, 1.8])
def test_every_stride_has_the_belts_speed(speed_m_s, inclination_deg):
    schedule = steady(speed_m_s, inclination_deg=inclination_deg)
    found = speeds(feed(pair_estimator(), *pair_walk(schedule)))
    assert len(found) >= len(list(Walker(schedule).strides("left"))) - 2
    assert found == pytest.approx(speed_m_s, abs=0.08)
    assert found.mean() == pytest.approx(speed_m_s, abs=0.03)


def test_strides_meet_and_come_soon_after_a_true_landing():
    estimates = feed(pair_estimator(), *pair_walk(WALK))
    landings_s = np.array([stride.initial_contact_s for stride in Walker(WALK).strides("left")])
    strides = of_kind(estimates, Stride)
    assert all(earlier.end_s == later.start_s for earlier, later in pairwise(strides))
    for stride in valid_strides(strides):
        assert np.abs(landings_s - stride.initial_contact_s).min() < 0.04
        assert stride.known_at_s - stride.initial_contact_s < 0.5
    contacts = [event for event in of_kind(estimates, Event) if event.event == "initial_contact"]
    assert [event.time_s for event in contacts][:8] == [stride.initial_contact_s for stride in strides[1:9]]
    assert all(0 < event.known_at_s - event.time_s < 0.25 for event in contacts)


@pytest.mark.parametrize(
    "disturb",
    [
        pytest.param(lambda high: Samples(ACC, high.time_s + 0.004, high.values), id="4 ms late"),
        pytest.param(lambda high: Samples(ACC, high.time_s - 0.02, high.values), id="20 ms early"),
        pytest.param(lambda high: with_values(high, high.values * 1.03), id="gain"),
        pytest.param(lambda high: with_values(high, high.values + np.array([0.3, -0.2, 0.3])), id="bias"),
        pytest.param(lambda high: turned(high, 3, -4, 5), id="tilt"),
        pytest.param(lambda high: turned(high, 90, 20, 130), id="facing another way"),
        pytest.param(lambda high: lossy(high, 0.03), id="lost packets"),
    ],
)
def test_a_mismatch_between_the_sensors_is_found_from_the_signals(disturb):
    low, high = pair_walk(WALK)
    found = speeds(feed(pair_estimator(), low, disturb(high)))
    assert len(found) >= 10
    assert found == pytest.approx(1.2, abs=0.08)


@pytest.mark.parametrize("rates_hz", [(50, 50), (100, 300), (1000, 250)])
def test_any_pair_of_rates_works(rates_hz):
    found = speeds(feed(pair_estimator(), *pair_walk(steady(1.2, 10), rates_hz)))
    assert len(found) >= 6
    assert found == pytest.approx(1.2, abs=0.08)


def test_the_papers_axes_and_wider_separation_work():
    backward_down = np.array([[-1, 0, 0], [0, 0, -1], [0, -1, 0]])
    pair = [remounted(each, backward_down) for each in pair_walk(WALK, separation_m=0.1)]
    mounting = Mounting(forward_axis="-x", up_axis="-y")
    estimates = feed(pair_estimator(mounting, mounting, separation_m=0.1), *pair)
    assert speeds(estimates).mean() == pytest.approx(1.2, abs=0.03)
    assert not of_kind(estimates, Notice)


def test_wrong_axes_are_named_and_do_no_harm():
    wrong = Mounting(forward_axis="-x", up_axis="+z", height_above_ankle_m=LOW_M)
    estimates = feed(pair_estimator(wrong), *pair_walk(WALK))
    (notice,) = of_kind(estimates, Notice)
    assert 'forward_axis = "+x"' in notice.text
    assert speeds(estimates).mean() == pytest.approx(1.2, abs=0.03)


def test_a_gyroscope_is_never_read():
    pair = pair_walk(WALK)
    broken = [Samples(GYR + ACC, s.time_s, np.hstack([np.full_like(s.values, np.nan), s.values])) for s in pair]
    assert feed(pair_estimator(), *broken) == feed(pair_estimator(), *pair)


@pytest.mark.parametrize(("signal", "above_low_m"), [("low", 0), ("mean", 0.0315), ("high", 0.063)])
def test_the_signal_chooses_the_point_that_is_followed(signal, above_low_m):
    estimates = feed(pair_estimator(signal=signal), *pair_walk(WALK))
    assert valid_strides(estimates)[-1].height_above_ankle_m == pytest.approx(LOW_M + above_low_m)
    assert speeds(estimates).mean() == pytest.approx(1.2, abs=0.03)


@pytest.mark.parametrize(("settings", "length"), [({}, 20), ({"average_strides": 3}, 3)])
def test_the_moving_average_stands_beside_the_single_stride(settings, length):
    estimates = feed(pair_estimator(**settings), *pair_walk((Stage(14, 1.0), Stage(16, 1.6))))
    single = speeds(estimates)
    assert len(single) > 22
    expected = [single[max(0, end - length) : end].mean() for end in range(1, len(single) + 1)]
    assert [stride.average_speed_m_s for stride in valid_strides(estimates)] == pytest.approx(expected)


def test_starts_and_stops_are_told_and_a_stride_from_standing_is_marked():
    estimates = feed(pair_estimator(), *pair_walk(STOP_AND_GO))
    events = starts_and_stops(estimates)
    assert [event.event for event in events] == ["start", "stop", "start", "stop"]
    assert [event.time_s for event in events] == pytest.approx([4.5, 16, 20.5, 32], abs=1.5)
    assert all(event.known_at_s - event.time_s < 2 for event in events)
    again = [stride for stride in of_kind(estimates, Stride) if stride.known_at_s > events[1].known_at_s]
    assert again[0].reason == reasons.UNSTEADY
    assert again[1].average_speed_m_s == again[1].speed_m_s


def test_speed_follows_changes_within_its_stated_error():
    schedule = (Stage(6, 1.2), Stage(6, 0.7), Stage(7, 1.7), Stage(5, 0))
    truth = list(Walker(schedule).strides("left"))
    strides = valid_strides(feed(pair_estimator(), *pair_walk(schedule)))
    assert len(strides) >= len(truth) - 3
    for stride in strides:
        true = min(truth, key=lambda each: abs(each.initial_contact_s - stride.initial_contact_s))
        assert stride.speed_m_s == pytest.approx(true.speed_m_s, abs=2 * stride.speed_sd_m_s)


def test_running_after_walking_gives_no_speed_and_no_notice_about_the_set_up():
    estimates = feed(pair_estimator(), *pair_walk((Stage(6, 1.5), Stage(20, 3.0), Stage(14, 1.2))))
    assert not [stride for stride in valid_strides(estimates) if 9 < stride.end_s < 26]
    assert speeds(estimates)[-4:] == pytest.approx(1.2, abs=0.08)
    assert not of_kind(estimates, Notice)


def test_standing_says_nothing():
    assert not feed(pair_estimator(), *pair_walk(steady(0)))


@pytest.mark.parametrize(
    "pair",
    [
        pytest.param(lambda: pair_walk(steady(3.0)), id="running"),
        pytest.param(lambda: (pair_walk(WALK)[0], pair_walk(steady(1.0))[1]), id="two different shanks"),
        pytest.param(lambda: pair_walk(WALK)[::-1], id="upper sensor first"),
        pytest.param(lambda: pair_walk(WALK, separation_m=0.126), id="twice the stated separation"),
        pytest.param(lambda: (pair_walk(WALK)[0],) * 2, id="one sensor twice"),
    ],
)
def test_what_does_not_fit_gives_a_notice_and_no_speed(pair):
    estimates = feed(pair_estimator(), *pair())
    assert not valid_strides(estimates)
    (notice,) = of_kind(estimates, Notice)
    assert "separation_m" in notice.text


@pytest.mark.parametrize("sensor", [0, 1])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300, 900.0])
@pytest.mark.parametrize("at_s", [7.0, 7.3, 7.6, 7.9])
def test_a_bad_sample_spoils_its_stride_and_no_other(sensor, value, at_s):
    pair = list(pair_walk(WALK))
    pair[sensor] = overwritten(pair[sensor], at_s - 0.005, at_s + 0.005, value)
    estimates = feed(pair_estimator(), *pair)
    (spoilt,) = [stride for stride in of_kind(estimates, Stride) if not stride.valid]
    assert spoilt.start_s <= at_s <= spoilt.end_s
    assert (spoilt.reason, spoilt.speed_m_s) == (reasons.BAD_SAMPLES, None)
    assert speeds(estimates) == pytest.approx(1.2, abs=0.08)


@pytest.mark.parametrize("sensor", [0, 1])
@pytest.mark.parametrize("start_s", [7.0, 7.3, 7.8, 8.1])
@pytest.mark.parametrize("lasts_s", [0.15, 0.35, 2.5])
@pytest.mark.parametrize("fault", ["silent", "frozen"])
def test_no_valid_stride_spans_a_dropout_and_speed_comes_back(sensor, start_s, lasts_s, fault):
    pair = list(pair_walk(WALK))
    samples, end_s = pair[sensor], start_s + lasts_s
    if fault == "silent":
        pair[sensor] = samples[(samples.time_s < start_s) | (samples.time_s > end_s)]
    else:
        pair[sensor] = overwritten(samples, start_s, end_s, between(samples, start_s).values[0])
    estimates = feed(pair_estimator(), *pair, sizes=[25])
    strides = valid_strides(estimates)
    assert not [stride for stride in strides if stride.start_s < end_s and stride.end_s > start_s + 0.06]
    assert min(stride.end_s for stride in strides if stride.end_s > end_s) < end_s + 3.5
    assert speeds(estimates) == pytest.approx(1.2, abs=0.08)
    assert {stride.reason for stride in of_kind(estimates, Stride)} & {reasons.GAP, reasons.FROZEN}


def test_no_stride_spans_an_interruption():
    estimator, pair = pair_estimator(), pair_walk(WALK)
    feed(estimator, *(between(each, end_s=7) for each in pair))
    estimator.interrupt()
    after = feed(estimator, *(between(each, 7) for each in pair))
    assert min(stride.start_s for stride in of_kind(after, Stride)) >= 7
    assert len(speeds(after)) >= 6


def test_a_sensor_that_is_strapped_on_anew_is_found_again():
    low, high = pair_walk(steady(1.2, 30))
    moved = Samples.join([between(high, end_s=8), turned(between(high, 8), 0, 0, 80)])
    estimates = feed(pair_estimator(), low, moved)
    assert speeds(estimates) == pytest.approx(1.2, abs=0.08)
    assert len([stride for stride in valid_strides(estimates) if stride.start_s > 18]) >= 8


def test_the_stated_error_grows_with_loss_clipping_and_a_guessed_height():
    def stated(estimator, *pair):
        return np.mean([stride.speed_sd_m_s for stride in valid_strides(feed(estimator, *pair))])

    pair = pair_walk(WALK)
    flagged = [
        Samples((*ACC, "acc_clipped"), s.time_s, np.column_stack([s.values, np.arange(len(s)) % 120 == 0]))
        for s in pair
    ]
    clean = stated(pair_estimator(), *pair)
    assert stated(pair_estimator(), pair[0], lossy(pair[1], 0.05)) > 1.05 * clean
    assert stated(pair_estimator(), *flagged) > 1.1 * clean
    assert stated(pair_estimator(Mounting()), *pair) > 1.2 * clean


def test_strides_that_clip_in_the_swing_are_invalid():
    estimates = feed(pair_estimator(), *(with_values(s, s.values.clip(-19.6, 19.6)) for s in pair_walk(steady(1.8))))
    assert not valid_strides(estimates)
    assert reasons.CLIPPED in {stride.reason for stride in of_kind(estimates, Stride)}


@given(st.lists(st.integers(2, 400), min_size=1, max_size=6))
def test_block_sizes_change_nothing(sizes):
    check_block_sizes(pair_estimator, *troubled_walk(), sizes=sizes)


def test_single_samples_change_nothing():
    check_block_sizes(pair_estimator, *troubled_walk(), sizes=[1])


@given(st.floats(0, 36))
def test_cutting_the_walk_short_leaves_what_was_known(cut_s):
    check_cut_short(pair_estimator, *troubled_walk(), cut_s=cut_s)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"separation_m": 6.3}, "separation_m"),
        ({"signal": "middle"}, "signal"),
        ({"average_strides": 0}, "average_strides"),
        ({"high": Mounting(height_above_ankle_m=0.1)}, "name the lower one first"),
    ],
)
def test_mistaken_settings_are_refused(settings, named):
    with pytest.raises(ValueError, match=named):
        pair_estimator(**settings)
