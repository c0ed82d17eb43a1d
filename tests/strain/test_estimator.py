from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitstream.estimators import Samples
from gaitstream.messages import Event, Notice, Stride
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import (
    between,
    check_block_sizes,
    check_cut_short,
    of_kind,
    valid_strides,
    with_values,
)
from tests.support.strain import LEFT_OUT_RAMPS, errors_deg, left_out_errors_deg, strain_estimator, strain_of

WALK = strain_of(Stage(30, 1.0, 2.0))
WITH_STOP = strain_of(Stage(8, 1.0, 2.0), Stage(8, 0), Stage(8, 0.7, -3.0))


def strides(samples, **settings):
    return of_kind(strain_estimator(**settings).update(samples), Stride)


@pytest.mark.parametrize("speed_m_s", [0.5, 0.75, 1.0])
def test_one_model_serves_both_speeds_and_knows_its_error(speed_m_s):
    errors, deviations, count = [], [], 0
    for seed, slope_deg in enumerate((-4, -1.4, 0, 2.7, 4)):
        found = strides(strain_of(Stage(60, speed_m_s, slope_deg), seed=seed))
        errors += list(errors_deg(found, slope_deg))
        deviations += [stride.inclination_sd_deg for stride in valid_strides(found)]
        count += len(found)
    assert len(errors) > 0.97 * count > 150
    assert np.sqrt(np.mean(np.square(errors))) < 1.5
    assert 0.9 <= np.mean(np.abs(errors) < 2 * np.array(deviations)) <= 0.99


@pytest.mark.parametrize(("slope_deg", "keel_deg"), [(0, 3), (0, -3), (4, 4), (-4, -4), (2, -2), (-2, 2)])
def test_a_keel_of_either_sign_enters_the_control_error(slope_deg, keel_deg):
    found = strides(strain_of(Stage(30, 1.0, slope_deg), offset_deg=keel_deg))
    assert abs(errors_deg(found, slope_deg - keel_deg).mean()) < 0.5


@pytest.mark.parametrize("left_out", LEFT_OUT_RAMPS)
def test_real_slopes_left_out_of_the_calibration_are_placed(left_out):
    errors = left_out_errors_deg(left_out)
    assert len(errors) >= 10 * len(left_out)
    assert np.abs(errors).mean() < 2.5


def test_each_cycle_ends_at_a_toe_off_and_not_at_heel_lift():
    toe_offs_s = [stride.terminal_contact_s for stride in Walker([Stage(30, 1.0, 2.0)]).strides("left")]
    found = strides(WALK)
    assert all(stride.valid for stride in found)
    assert all(earlier.end_s == later.start_s for earlier, later in pairwise(found))
    starts_s = [stride.start_s for stride in found]
    assert starts_s == pytest.approx([time_s for time_s in toe_offs_s if time_s > 0.1][: len(found)], abs=0.06)
    assert len(found) >= len(toe_offs_s) - 2


def test_standing_and_swaying_give_nothing():
    standing = strain_of(Stage(60, 0))
    swaying = with_values(standing, standing.values + 0.15 * np.sin(4 * standing.time_s)[:, None])
    assert not strain_estimator().update(standing)
    assert not strain_estimator().update(swaying)


def test_start_and_stop_are_told_and_no_stride_spans_the_stand():
    estimates = strain_estimator().update(WITH_STOP)
    events = of_kind(estimates, Event)
    assert [event.event for event in events] == ["start", "stop", "start"]
    assert 9 < events[1].known_at_s < 13
    assert 16 < events[2].time_s < 19
    assert not [stride for stride in of_kind(estimates, Stride) if stride.start_s < 14 < stride.end_s]


def test_push_offs_too_weak_to_count_are_no_stop():
    values = np.where(WALK.time_s[:, None] > 10, 1.8 + 0.35 * (WALK.values - 1.8), WALK.values)
    estimates = strain_estimator().update(with_values(WALK, values))
    assert [event.event for event in of_kind(estimates, Event)] == ["start"]
    assert {stride.reason for stride in of_kind(estimates, Stride) if stride.start_s > 11} == {"stride too long"}


def test_a_drifting_zero_is_followed():
    found = strides(strain_of(Stage(450, 1.0, 2.0), drift_v=0.6))
    assert len(valid_strides(found)) > 0.97 * len(found) > 330
    assert np.sqrt(np.mean(errors_deg(found, 2.0) ** 2)) < 0.7


@pytest.mark.parametrize(("speed_m_s", "slope_deg"), [(0.5, -4.7), (1.0, 0), (1.0, 4.7)])
def test_a_zero_that_moved_since_calibration_is_found_again(speed_m_s, slope_deg):
    """Near -0.3 V only the heel's peak crosses the release threshold, so that cycles are cut at the wrong event."""
    walk = strain_of(Stage(25, speed_m_s, slope_deg))
    usual_deg = errors_deg(strides(walk), 0)
    for shift_v in [*np.arange(-0.8, 0.8, 0.05), 2.0]:
        found = valid_strides(strides(with_values(walk, walk.values + shift_v)))
        assert len(found) >= len(usual_deg) - 7, shift_v
        assert errors_deg(found, 0) == pytest.approx(usual_deg[-len(found) :], abs=0.1), shift_v


@pytest.mark.parametrize(
    "unlike",
    [
        strain_of(Stage(30, 3.0)),
        strain_of(Stage(40, 1.0, 14.0)),
        with_values(WALK, 1.8 + 2 * (WALK.values - 1.8)),
        with_values(WALK, 1.4 + 0.5 * np.sin(5 * WALK.time_s)[:, None]),
        with_values(WALK, WALK.values[::-1]),
    ],
    ids=["running", "steep", "double gain", "sine", "backwards"],
)
def test_a_cycle_unlike_the_calibration_is_invalid(unlike):
    found = strides(unlike)
    assert len(found) > 15
    assert not valid_strides(found)
    assert all(stride.control_error_deg is None for stride in found)


def test_the_operator_hears_once_that_the_model_does_not_fit():
    assert len(of_kind(strain_estimator().update(strain_of(Stage(90, 1.0, 14.0))), Notice)) == 1


def spoilt(value):
    values = WALK.values.copy()
    values[np.searchsorted(WALK.time_s, MIDDLE_S)] = value
    return with_values(WALK, values)


MIDDLE_S = next(stride for stride in Walker([Stage(30, 1.0)]).strides("left") if stride.start_s > 10).start_s + 0.2
FLAGS = (abs(WALK.time_s - MIDDLE_S) < 0.03)[:, None]


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (spoilt(np.nan), "bad samples"),
        (spoilt(1e300), "bad samples"),
        (spoilt(40.0), "outside calibration"),
        (WALK[abs(WALK.time_s - MIDDLE_S) > 0.06], "gap in samples"),
        (Samples(("strain_v", "strain_clipped"), WALK.time_s, np.hstack([WALK.values, FLAGS])), "sensor clipped"),
    ],
)
def test_a_fault_spoils_its_own_stride_only(samples, reason):
    (invalid,) = [stride for stride in strides(samples) if not stride.valid]
    assert invalid.reason == reason
    assert invalid.start_s < MIDDLE_S < invalid.end_s


def test_a_rail_is_seen_without_a_flag():
    assert {stride.reason for stride in strides(with_values(WALK, WALK.values.clip(1.1)))} == {"sensor clipped"}


def test_no_stride_spans_an_interruption():
    estimator = strain_estimator()
    estimator.update(between(WALK, end_s=MIDDLE_S))
    estimator.interrupt()
    assert valid_strides(estimator.update(between(WALK, MIDDLE_S)))[0].start_s > MIDDLE_S


def test_a_rigs_thresholds_move_the_boundaries_but_not_the_result():
    usual, own = strides(WALK), strides(WALK, load_threshold_v=0.7, release_threshold_v=0.4)
    assert all(mine.start_s < theirs.start_s for mine, theirs in zip(own, usual, strict=True))
    assert errors_deg(own, 0) == pytest.approx(errors_deg(usual, 0), abs=0.3)
    assert not strides(WALK, load_threshold_v=2.0)
    with pytest.raises(ValueError, match="must be below load_threshold_v"):
        strain_estimator(release_threshold_v=1.8)


def test_rate_and_clock_origin_do_not_matter():
    usual = errors_deg(strides(WALK), 0)
    assert errors_deg(strides(Samples(WALK.channels, WALK.time_s + 1.8e9, WALK.values)), 0) == pytest.approx(
        usual, abs=0.01
    )
    assert errors_deg(strides(strain_of(Stage(30, 1.0, 2.0), rate_hz=500)), 0) == pytest.approx(usual, abs=0.5)


@given(st.lists(st.integers(1, 200), min_size=1, max_size=6))
def test_block_sizes_change_nothing(sizes):
    check_block_sizes(strain_estimator, WITH_STOP, sizes=sizes)


@given(st.floats(0.1, 24))
def test_cutting_short_changes_nothing_known_before(cut_s):
    check_cut_short(strain_estimator, WITH_STOP, cut_s=cut_s)
