"""Foot placement, two feet together, and the path in the room."""

import cmath
import json
import math
from pathlib import Path

import numpy as np
import pytest

from gaitstream.analysis.offline import Source, analyze
from gaitstream.estimators.foot.placement import Placement
from gaitstream.estimators.legs import LegPair
from gaitstream.messages import Stride, TreadmillInput
from gaitstream.rig import build_rig, load_rig
from gaitstream.simulation import Stage, Walker
from gaitstream.steps import Feed, Received
from tests.support.foot import errors, joined, steady, strides_of, with_truth
from tests.support.parts import ROOT

WALKER = Walker([Stage(20, 1.2, 6)])


def place(steps, heels=3):
    placement = Placement(heels, variability_strides=20)
    return [placement.land(step, heading_rad=0, ahead_m=0) for step in steps]


def bending(degrees_a_stride):
    return [cmath.rect(1.4, math.radians(degrees_a_stride * number)) for number in range(40)]


@pytest.mark.parametrize("direction_rad", [0, 1, math.pi / 2, 3, -2])
def test_a_step_to_the_left_is_positive_in_any_direction(direction_rad):
    *_, last = place([step * cmath.rect(1, direction_rad) for step in (1.4, 1.4, 1.3 + 0.06j)])
    heels = np.array([[0, 0], [1.4, 0], [2.7, 0.06]])
    slope, intercept = np.polyfit(*heels.T, 1)
    assert last["lateral_foot_placement_m"] == pytest.approx(0.06 - slope * 2.7 - intercept, abs=2e-5)
    assert last["placement_length_m"] == pytest.approx((1.3 + 0.06 * slope) / math.hypot(1, slope), abs=2e-5)


def test_the_number_of_heels_is_a_setting():
    assert ["lateral_foot_placement_m" in keys for keys in place([1.4] * 6, heels=5)] == [False] * 4 + [True] * 2
    strides = strides_of(steady(1.3)[1], placement_heels=5)
    assert [stride.lateral_foot_placement_m is None for stride in strides[:5]] == [True] * 4 + [False]


def test_a_slight_steady_bend_is_taken_for_drift_and_a_curve_is_not():
    assert place(bending(1.5))[-1]["lateral_foot_placement_m"] == pytest.approx(0, abs=0.001)
    for degrees in (7, 20):
        sagitta_m = 1.4 * math.sin(math.radians(degrees / 2))
        assert place(bending(degrees))[-1]["lateral_foot_placement_m"] == pytest.approx(sagitta_m / 3, rel=0.05)


def test_placement_and_its_variability_follow_the_walker():
    walker, samples = steady(1.3)
    pairs = with_truth(strides_of(samples, variability_strides=10)[2:], walker)
    assert np.abs(errors(pairs, "lateral_foot_placement_m")).max() < 0.002
    last, recent = pairs[-1][0], [truth for _, truth in pairs[-10:]]
    lateral_sd_m = np.std([truth.lateral_foot_placement_m for truth in recent], ddof=1)
    assert lateral_sd_m > 0.0015
    assert last.lateral_foot_placement_variability_m == pytest.approx(lateral_sd_m, rel=0.15)
    length_sd_m = np.std([truth.stride_length_m for truth in recent], ddof=1)
    assert last.placement_length_variability_m == pytest.approx(length_sd_m, rel=0.15)


def test_no_line_is_fitted_across_a_spoilt_stride():
    _, samples = steady(1.3)
    strides = strides_of(samples[(samples.time_s < 9) | (samples.time_s > 9.5)])
    after = [stride for stride in strides if stride.start_s > 9]
    assert [stride.lateral_foot_placement_m is None for stride in after[:3]] == [True, True, False]


def limping(left_stance_s, left_step_s, right_source="force"):
    """The last left and right strides of a walk whose strides take 1 s, and whose right stance takes 0.6 s."""
    pair, strides = LegPair(), []
    for second in range(1, 4):
        for side, land_s, stance_s in (("right", second, 0.6), ("left", second + left_step_s, left_stance_s)):
            times = {
                "initial_contact_s": land_s,
                "terminal_contact_s": land_s - 1 + stance_s,
                "stance_time_s": stance_s,
            }
            source = "force" if side == "left" else right_source
            strides.append(
                Stride(valid=True, side=side, start_s=0, end_s=0, known_at_s=0, contact_source=source, **times)
            )
            pair.complete(strides[-1])
    return strides[-2:]


def test_both_legs_report_a_limp_with_one_sign():
    for stride in limping(left_stance_s=0.7, left_step_s=0.45):
        assert stride.double_stance_time_s == pytest.approx(0.3)
        assert stride.stance_time_asymmetry_percent == pytest.approx(100 * 0.1 / 0.65)
        assert stride.step_time_asymmetry_percent == pytest.approx(-20)


def test_contacts_of_different_kinds_are_not_compared():
    for stride in limping(left_stance_s=0.6, left_step_s=0.5, right_source="motion"):
        assert (stride.double_stance_time_s, stride.step_time_asymmetry_percent) == (None, None)


def analyzed(walker, *inputs):
    """Payloads by topic, of a rig with a sensor on each foot."""
    sides = ("left", "right")
    document = {
        "name": "lab",
        "sensors": {side: {"driver": "file", "path": "x.csv"} for side in sides},
        "estimators": {side: {"method": "foot", "sensors": [side], "side": side} for side in sides},
    }
    feet = Feed({side: joined(walker.foot(side, block_s=20)) for side in sides})
    payloads = {}
    for topic, message in analyze(Source(build_rig(document, Path(), "rig"), [*inputs, feet]), None):
        payloads.setdefault(topic.removeprefix("gaitstream/lab/"), []).append(json.loads(message.to_json()))
    return payloads


def test_two_feet_give_double_stance_and_symmetry_but_no_step_width():
    strides = analyzed(WALKER)["left/stride"][4:]
    truths = list(WALKER.strides())
    true_s = np.mean([2 * (t.terminal_contact_s - t.start_s) - (t.initial_contact_s - t.start_s) for t in truths])
    assert np.mean([stride["double_stance_time_s"] for stride in strides]) == pytest.approx(true_s, abs=0.025)
    for key in ("stance_time_asymmetry_percent", "step_time_asymmetry_percent"):
        assert np.mean([stride[key] for stride in strides]) == pytest.approx(0, abs=2)
    assert not [key for key in strides[0] if "width" in key]


def test_a_runner_has_no_double_stance():
    assert {stride["double_stance_time_s"] for stride in analyzed(Walker([Stage(10, 3.2)]))["left/stride"][6:]} == {0}


def test_a_known_belt_speed_adds_the_rooms_frame_and_enters_no_stride():
    plain, told = analyzed(WALKER), analyzed(WALKER, Received(0, TreadmillInput(speed_m_s=1.2)))
    assert not any("room_x_m" in path for path in plain["left/path"])
    for path in told["left/path"][2:]:
        time_s = np.array(path["path_time_s"])
        belt_m = 1.2 * (time_s - time_s[0]) * np.exp(1j * np.radians(6))
        true_m = WALKER.foot_path("left", time_s)
        assert path["room_x_m"] == pytest.approx(true_m[:, 0] - true_m[0, 0] - belt_m.real, abs=0.015)
        assert path["room_z_m"] == pytest.approx(true_m[:, 2] - true_m[0, 2] - belt_m.imag, abs=0.015)
    wrongly_told = analyzed(WALKER, Received(0, TreadmillInput(speed_m_s=3.0)))
    assert told["left/stride"] == wrongly_told["left/stride"] == plain["left/stride"]


@pytest.mark.parametrize("name", ["bailey-running-foot", "schepers-force-shoe"])
def test_the_papers_rigs_load(name):
    rig = load_rig(ROOT / "config" / "rigs" / f"{name}.toml")
    assert {spec.method for spec in rig.estimators.values()} == {"foot"}
