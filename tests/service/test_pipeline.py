import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitstream.analysis.offline import Source, _in_step, analyze
from gaitstream.channels import BELT_SPEED
from gaitstream.counters import Counters
from gaitstream.messages import AnkleOffsetInput, TreadmillInput
from gaitstream.rig import build_rig
from gaitstream.samples import Samples
from gaitstream.service.inputs import InputGate
from gaitstream.simulation import Stage
from gaitstream.steps import Feed, Health, Received
from tests.support.lab import SPEED_M_S, shank_rig, walk

SCHEDULE = [Stage(2, 0), Stage(12, SPEED_M_S, 3), Stage(8, 0, 3)]
LEGS = {side: walk(side, schedule=SCHEDULE) for side in ("left", "right")}


def run(steps, leaves=None):
    rig = build_rig(shank_rig({name: {"driver": "file", "path": "x.csv"} for name in LEGS}), Path(), "rig")
    return [(topic, json.loads(message.to_json())) for topic, message in analyze(Source(rig, steps), leaves)]


def on(messages, ending):
    return [payload for topic, payload in messages if topic.endswith(ending)]


def cut(samples, size):
    return (samples[start : start + size] for start in range(0, len(samples), size))


@pytest.fixture(scope="module")
def whole():
    return run([Feed(LEGS)])


@settings(max_examples=5)
@given(st.integers(1, 700), st.integers(1, 700))
def test_block_sizes_change_no_message(whole, left, right):
    assert run(_in_step({"left": cut(LEGS["left"], left), "right": cut(LEGS["right"], right)})) == whole


@pytest.mark.parametrize("leaf", ["stride", "speed", "control_error", "event", "phase"])
def test_choosing_a_leaf_changes_none_of_its_messages(whole, leaf):
    assert run([Feed(LEGS)], [leaf]) == [message for message in whole if message[0].endswith(f"/{leaf}")]


def test_payloads_are_flat_numbered_and_without_nulls(whole):
    for topic in {topic for topic, _ in whole}:
        assert [payload["seq"] for payload in on(whole, topic)] == list(range(len(on(whole, topic))))
    for _, payload in whole:
        assert not any(value is None or isinstance(value, dict) for value in payload.values())
        assert "known_at_s" in payload
        assert payload.keys().isdisjoint({"run_id", "timestamp"})


def test_quantities_repeat_their_stride_and_speed_ends_at_zero(whole):
    strides = [stride for stride in on(whole, "/left/stride") if stride["valid"]]
    for leaf in ("speed", "inclination", "control_error"):
        parts = [part for part in on(whole, f"/left/{leaf}") if part.get("speed_m_s") != 0]
        assert len(parts) == len(strides) > 5
        for part, stride in zip(parts, strides, strict=True):
            assert (part | {"seq": 0}).items() <= (stride | {"seq": 0}).items()
    assert on(whole, "/left/speed")[-1]["speed_m_s"] == on(whole, "/gait/speed")[-1]["speed_m_s"] == 0
    assert np.median([each["speed_m_s"] for each in on(whole, "/gait/speed")]) == pytest.approx(SPEED_M_S, abs=0.05)
    assert {each["side"] for each in on(whole, "/gait/phase")} == {"left", "right"}


def test_the_belt_never_enters_an_estimate(whole):
    belt = Samples((BELT_SPEED,), np.array([1.0]), np.array([[4.0]]))
    told = run([Received(0, TreadmillInput(speed_m_s=3.0, inclination_deg=-9.0)), Feed({**LEGS, "belt": belt})])
    assert [each["speed_m_s"] for each in on(told, "/treadmill")] == [3.0, 4.0]
    assert [message for message in told if not message[0].endswith("/treadmill")] == whole


def test_the_reported_offset_enters_the_control_error():
    for stride in on(run([Received(0, AnkleOffsetInput(ankle_offset_deg=2.0)), Feed(LEGS)]), "/stride"):
        if stride["valid"]:
            assert stride["control_error_deg"] == pytest.approx(stride["inclination_deg"] - 2)


def test_a_lost_sensor_gives_neither_phase_nor_a_speed_of_zero():
    left = LEGS["left"]
    messages = run([Feed({"left": left[:900]}), Health("left", 9.0, False), Feed({"left": left[900:]})])
    after = [payload for _, payload in messages if payload["known_at_s"] >= 9]
    assert after
    assert all(payload["valid"] is False for payload in after)


@pytest.mark.parametrize(
    ("leaf", "payload"),
    [
        ("ankle_offset", b'{"ankle_offset_deg": NaN}'),
        ("ankle_offset", b'{"ankle_offset_deg": 1e999}'),
        ("ankle_offset", b'{"ankle_offset_deg": 90}'),
        ("ankle_offset", b'{"ankle_offset_deg": "2"}'),
        ("ankle_offset", b'{"ankle_offset_deg": true}'),
        ("ankle_offset", b"\xff\xfe"),
        ("ankle_offset", b"[" * 4000),
        ("treadmill", b"{}"),
        ("treadmill", b'{"speed_m_s": -1}'),
        ("mark", b'{"label": "a\\u001b[2J"}'),
        ("mark", b'{"label": "a", "padding": "%s"}' % (b"x" * 5000)),
        ("torque", b"{}"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_inputs_are_ignored_and_counted(leaf, payload):
    counters = Counters()
    assert InputGate(counters).admit(leaf, payload, False, 0) is None
    assert counters.rejected_inputs == 1


def test_a_flood_of_marks_is_cut_off_and_the_ankle_still_heard():
    gate = InputGate(Counters())
    assert sum(bool(gate.admit("mark", b'{"label": "a"}', False, 0.5)) for _ in range(100)) == 20
    assert gate.admit("ankle_offset", b'{"ankle_offset_deg": 2}', False, 0.5).ankle_offset_deg == 2
    assert gate.admit("mark", b'{"label": "a"}', False, 1.5).label == "a"
