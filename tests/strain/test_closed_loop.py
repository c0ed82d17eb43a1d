"""Strain → service → broker → controller → ankle → strain."""

import json
import sys

import numpy as np
import pytest

from tests.strain.loop import SPEEDS_M_S, Watched, follow, settles, step_in_slope
from tests.support.parts import ROOT, free_port, wait_until
from tests.support.strain import emulated_logger, simulated_model


@pytest.mark.parametrize("step_deg", [4, -4])
def test_the_law_settles_for_nearly_every_walker(step_deg):
    assert sum(settles(follow(step_in_slope(step_deg, seed), 10), step_deg) for seed in range(20)) >= 18


def test_the_example_controller_closes_the_loop_over_a_real_broker(tmp_path, mosquitto, subscriber, launch):
    watched, reports = Watched(step_in_slope(4)), []

    def move_ankle(_client, _data, message):
        reports.append(json.loads(message.payload)["ankle_offset_deg"])
        watched.walker.set_ankle_offset(reports[-1])

    subscriber.client.message_callback_add("gaitstream/orthosis/input/ankle_offset", move_ankle)
    (tmp_path / "strain-model.json").write_text(simulated_model(SPEEDS_M_S).model_dump_json())
    rig = (ROOT / "config/rigs/svensson-orthosis-strain.toml").read_text()
    rig += f'[mqtt]\nhost = "127.0.0.1"\nport = {mosquitto.port}\n[http]\nport = {free_port()}\n'
    controller = launch(ROOT / "examples/follow_slope.py", "--port", mosquitto.port, program=sys.executable)
    wait_until(lambda: reports, what="the controller's first report")
    with emulated_logger(watched) as port:
        (tmp_path / "rig.toml").write_text(rig.replace("/dev/rfcomm0", str(port)))
        service = launch("run", "rig.toml")
        wait_until(lambda: len(watched.errors_deg) >= 9, 120, "nine strides on the slope")
        service.stop()
    assert settles(watched.errors_deg, 4), watched.errors_deg
    assert "ankle to +" in controller.stdout
    assert abs(np.mean([p["control_error_deg"] for p in subscriber.payloads("strain/control_error")[-4:]])) < 1
    inclinations_deg = [payload["inclination_deg"] for payload in subscriber.payloads("strain/inclination")]
    assert inclinations_deg[-4:] == pytest.approx([4] * 4, abs=1.5)
