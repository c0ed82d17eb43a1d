"""Strain → service → broker → controller → ankle → strain."""

import json
import sys
from itertools import pairwise

import numpy as np
import pytest

from gaitstream.estimators.ankle import AnkleControl, AnkleSettings
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import valid_strides
from tests.support.parts import ROOT, free_port, wait_until
from tests.support.strain import emulated_logger, simulated_model, strain_estimator

SPEEDS_M_S = (1.0, 1.5)


def step_in_slope(step_deg, seed=0):
    return Walker([Stage(6, 1.5), Stage(600, 1.5, step_deg, transition_s=0.01)], seed=seed)


class Watched:
    """Plays a walker's orthosis, and notes the true control error of each stance on the new slope."""

    def __init__(self, walker):
        self.walker, self.errors_deg = walker, []

    def __iter__(self):
        strides = self.walker.strides("left")
        stride = next(strides)
        for block in self.walker.orthosis():
            if block.time_s[-1] >= stride.initial_contact_s:
                if stride.inclination_deg:
                    self.errors_deg.append(stride.inclination_deg - self.walker.ankle_offset_deg)
                stride = next(strides)
            yield block


def settles(errors_deg, step_deg):
    """Within 1° from the fifth stride on, never overshooting by more, and falling until it is there."""
    errors = np.sign(step_deg) * np.array(errors_deg)
    falls = all(later <= earlier for earlier, later in pairwise(errors) if earlier > 1)
    return errors[0] > 3 and np.abs(errors[4:]).max() < 1 and errors.min() > -1 and falls


@pytest.mark.parametrize("step_deg", [4, -4])
def test_the_law_settles_for_nearly_every_walker(step_deg):
    settled = 0
    for seed in range(20):
        watched, control = Watched(step_in_slope(step_deg, seed)), AnkleControl(AnkleSettings())
        estimator = strain_estimator(simulated_model(SPEEDS_M_S))
        for block in watched:
            control.set_offset(block.time_s[-1], watched.walker.ankle_offset_deg)
            for stride in valid_strides(estimator.update(block)):
                control.complete(stride)
                watched.walker.set_ankle_offset(stride.ankle_offset_target_deg)
            if len(watched.errors_deg) == 10:
                break
        settled += settles(watched.errors_deg, step_deg)
    assert settled >= 18


def test_the_example_controller_closes_the_loop_over_a_real_broker(tmp_path, mosquitto, subscriber, launch):
    watched = Watched(step_in_slope(4))
    subscriber.client.message_callback_add(
        "gaitstream/orthosis/input/ankle_offset",
        lambda _client, _data, message: watched.walker.set_ankle_offset(
            json.loads(message.payload)["ankle_offset_deg"]
        ),
    )
    (tmp_path / "strain-model.json").write_text(simulated_model(SPEEDS_M_S).model_dump_json())
    rig = (ROOT / "config/rigs/svensson-orthosis-strain.toml").read_text()
    rig += f'[mqtt]\nhost = "127.0.0.1"\nport = {mosquitto.port}\n[http]\nport = {free_port()}\n'
    controller = launch(ROOT / "examples/follow_slope.py", "--port", mosquitto.port, program=sys.executable)
    with emulated_logger(watched) as port:
        (tmp_path / "rig.toml").write_text(rig.replace("/dev/rfcomm0", str(port)))
        service = launch("run", "rig.toml")
        wait_until(lambda: len(watched.errors_deg) >= 9, 120, "nine strides on the slope")
        service.stop()
    assert settles(watched.errors_deg, 4), watched.errors_deg
    assert "ankle to +" in controller.stdout
    assert abs(np.mean([p["control_error_deg"] for p in subscriber.payloads("strain/control_error")[-4:]])) < 1
    inclinations_deg = [payload["inclination_deg"] for payload in subscriber.payloads("strain/inclination")]
    assert inclinations_deg[-7:] == pytest.approx([4] * 7, abs=1.5)
