"""Finding a sensor's axes from its motion."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitstream.channels import IMU
from gaitstream.estimators import Mounting
from gaitstream.estimators.signals import mounting
from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker
from tests.support import shank_motions as motions
from tests.support.estimating import between, recorded, remounted
from tests.support.shank import simulated


def watched(samples, configured, on_foot=False):
    """The record at the end, and the times at which new axes were found."""
    state = np.zeros(1, mounting.AXES)[0]
    mounting.configure(state, configured, on_foot=on_foot)
    rows = zip(samples.time_s.tolist(), samples.select(IMU).tolist(), strict=True)
    return state, [at_s for at_s, row in rows if mounting.watch(state, at_s, tuple(row[:3]), tuple(row[3:]))]


@pytest.mark.parametrize(
    ("trial", "sensor"),
    [
        ("zju_overground/s01_slow_02", "left_shank"),
        ("exoboot_treadmill/a_walk1", "left_shank"),
        ("neura_two_imu/s02_walk", "right_shank"),
        ("neura_two_imu/s02_walk", "left_foot"),
        ("gaitmap_healthy/s5047_2x20m", "right_foot"),
        ("gym_treadmill/a_walking_02kmh", "foot"),
        ("gym_treadmill/a_running_10kmh", "foot"),
    ],
)
def test_recorded_axes_are_found_once_however_the_sensor_is_turned(trial, sensor):
    recording, turn = recorded(trial, sensor), Rotation.random(random_state=1).as_matrix()
    samples = remounted(between(recording.samples, end_s=recording.samples.time_s[0] + 15), turn)
    state, found_s = watched(samples, Mounting(), on_foot="foot" in sensor)
    forward, _, up = mounting.segment_axes(recording.mounting) @ turn.T
    assert len(found_s) == 1
    assert min(state["forward"] @ forward, state["up"] @ up) > 0.6
    assert not state["contradicted"]


@pytest.mark.parametrize("speed_m_s", [0.5, 1.0, 1.5])
def test_a_short_first_swing_does_not_turn_the_axes_round(speed_m_s):
    state, found_s = watched(simulated(((2, 0), (8, speed_m_s)))[0], Mounting())
    assert len(found_s) == 1
    assert state["forward"][0] > 0.95


@pytest.mark.parametrize("motion", [motions.standing, motions.dangling, motions.cycling])
def test_motion_without_a_swing_shows_nothing(motion):
    assert not watched(motion(), Mounting())[0]["known"]


def test_right_axes_are_kept():
    state, found_s = watched(simulated()[0], Mounting(forward_axis="+x", up_axis="+z"))
    assert state["seen"]
    assert not found_s


@pytest.mark.parametrize("configured", [Mounting(forward_axis="-x", up_axis="+z"), Mounting(up_axis="+y")])
def test_wrong_axes_are_contradicted_with_the_cure(configured):
    state, _ = watched(simulated()[0], configured)
    assert state["contradicted"]
    assert 'forward_axis = "+x" and up_axis = "+z"' in mounting.contradiction(state)


def test_segment_axes_are_forward_left_and_up():
    axes = mounting.segment_axes(Mounting(forward_axis="+x", up_axis="-y"))
    assert axes.tolist() == [[1, 0, 0], [0, 0, 1], [0, -1, 0]]
    assert mounting.segment_axes(Mounting(up_axis="-y")) is None


@pytest.mark.parametrize("gap_s", [0.3, 0.5, 0.7])
def test_a_gap_in_a_foots_first_strides_does_not_turn_the_axes_round(gap_s):
    walk = Samples.join(list(Walker([Stage(6, 1.3)]).foot(rate_hz=100, block_s=6)))
    for start_s in np.arange(0.1, 2.2, 0.1):
        cut = walk[(walk.time_s < start_s) | (walk.time_s > start_s + gap_s)]
        state, found_s = watched(cut, Mounting(), on_foot=True)
        assert (len(found_s), state["forward"][0] > 0.8) == (1, True), start_s
