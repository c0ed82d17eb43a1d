"""The `foot` method on physical recordings."""

import numpy as np
import pytest

from gaitstream.estimators import Mounting
from gaitstream.messages import Stride
from tests.support.estimating import feed, of_kind
from tests.support.foot import foot, recordings, strides_of, with_reference

WALKING = ("gaitmap_healthy/*", "als_10mwt/c*", "pyshoe_vicon/walking*")
RUNNING = ("pyshoe_vicon/running*",)
DERIVED = ("walk_*/*", "run_rbds/*", "tilted_gaitmap*/*", "tilted_als*/*")


def matched(*patterns):
    return [
        pair
        for pattern in patterns
        for each in recordings(pattern)
        for pair in with_reference(strides_of(each.samples, each.mounting), each.reference)
    ]


def test_a_loop_closes_to_within_a_hundredth_of_its_length():
    (loop,) = recordings("xio_loops/*")
    strides = strides_of(loop.samples, loop.mounting)
    length_m = sum(stride.stride_length_m for stride in strides)
    assert 22 < length_m < 27
    rise_m = sum(stride.stride_length_m * np.sin(np.radians(stride.inclination_deg)) for stride in strides)
    assert np.linalg.norm([strides[-1].heel_x_m, strides[-1].heel_y_m, rise_m]) < 0.01 * length_m


@pytest.mark.parametrize("patterns", [WALKING, RUNNING, DERIVED], ids=["walking", "running", "derived"])
@pytest.mark.parametrize(("key", "sd_key"), [("speed_m_s", "speed_sd_m_s"), ("inclination_deg", "inclination_sd_deg")])
def test_90_to_99_percent_of_errors_lie_within_two_standard_deviations(patterns, key, sd_key):
    within = [abs(getattr(stride, key) - row[key]) < 2 * getattr(stride, sd_key) for stride, row in matched(*patterns)]
    assert len(within) > 180
    assert 0.90 <= np.mean(within) <= 0.99


def test_lengths_hold_through_turns():
    errors_m = [
        stride.stride_length_m - row["stride_length_m"]
        for stride, row in matched("pyshoe_vicon/walking*")
        if row["turning"]
    ]
    assert len(errors_m) > 50
    assert np.sqrt(np.mean(np.square(errors_m))) < 0.025


def test_a_weak_foot_that_glides_before_landing_is_not_taken_to_rest():
    for each in recordings("als_10mwt/sc08"):
        strides = of_kind(feed(foot(each.mounting), each.samples), Stride)
        for row in each.reference:
            inside = [stride for stride in strides if row["start_s"] < stride.end_s < row["end_s"]]
            assert len(inside) >= 5
            assert all(stride.valid and stride.gait == "walking" for stride in inside)


@pytest.mark.parametrize("trials", ["gaitmap_healthy/*", "als_10mwt/sc03", "gym_treadmill/*_[01][29]kmh"])
def test_found_axes_give_the_strides_that_configured_ones_do(trials):
    for each in recordings(trials):
        told, found = strides_of(each.samples, each.mounting), strides_of(each.samples, Mounting())
        assert abs(len(found) - len(told)) <= 2
        assert np.median([s.speed_m_s for s in found]) == pytest.approx(
            np.median([s.speed_m_s for s in told]), abs=0.02
        )
