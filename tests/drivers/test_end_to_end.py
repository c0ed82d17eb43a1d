"""A real recording through `gaitstream emulate`, the Inertia-Link driver, `gaitstream run` and Mosquitto."""

import json
import tomllib

import numpy as np
import pytest

from tests.support.lab import shank_rig, write_toml
from tests.support.parts import free_port, shared_path, wait_until
from tests.support.processes import gaitstream

AXES = {"left": {"forward_axis": "-x", "up_axis": "-y"}, "right": {"forward_axis": "+x", "up_axis": "-y"}}
LINKS = {"wired": (), "wireless": ("-o", "wireless=true", "-o", "clock_start_s=205,195")}  # its timers wrap on the way
# Live, a sensor joins the walk a moment later, and the method has learnt from slightly different strides.
TOLERANCES = {"speed_m_s": 0.02, "inclination_deg": 0.5}


def offline_strides(folder, files):
    rig = shank_rig({side: {"driver": "file", "path": path, **AXES[side]} for side, path in files.items()})
    result = gaitstream("analyze", "--topic", "stride", write_toml(folder / "files.toml", rig))
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    return {
        side: [line["payload"] for line in lines if line["topic"].split("/")[2] == side and line["payload"]["valid"]]
        for side in files
    }


def paired(live, offline):
    """The two clocks differ by a constant: the one that pairs the most landings, whose rhythm never quite repeats."""
    live_s, offline_s = (np.array([stride["initial_contact_s"] for stride in strides]) for strides in (live, offline))
    shifts_s = live_s[:, None] - offline_s
    best = max((np.argwhere(np.abs(shifts_s - shift_s) < 0.012) for shift_s in shifts_s.flat), key=len)
    return [(live[row], offline[column]) for row, column in best]


def test_strides_reach_a_subscriber_and_agree_with_analyze_wired_and_wireless(tmp_path, lab, launch, subscriber):
    files = {side: shared_path("recordings", "exoboot_treadmill", "a_walk1", f"{side}_shank.csv") for side in AXES}
    emulators = {link: launch("emulate", "inertia-link", *files.values(), *options) for link, options in LINKS.items()}
    offline = offline_strides(tmp_path, files)
    sensors = {}
    for link, emulator in emulators.items():
        sections = tomllib.loads(wait_until(lambda emulator=emulator: emulator.stdout, what="the emulator"))["sensors"]
        sensors |= {f"{link}_{side}": sections[f"{side}_shank"] | AXES[side] for side in AXES}
    assert sensors["wireless_left"]["port"] == sensors["wireless_right"]["port"]
    rig = shank_rig(sensors, mqtt=lab.mqtt, http={"port": free_port()})
    service = launch("run", write_toml(tmp_path / "live.toml", rig))

    assert [emulator.process.wait(240) for emulator in emulators.values()] == [0, 0]
    assert service.stop() == 0
    subscriber.wait_for("status", state="offline")

    for name in sensors:
        expected = offline[name.partition("_")[2]]
        live = subscriber.payloads(f"{name}/stride", valid=True)
        pairs = paired(live, expected)
        assert len(expected) >= 22
        assert len(pairs) >= 0.8 * len(expected) and len(pairs) >= 0.9 * len(live), name
        for leaf, key in (("speed", "speed_m_s"), ("inclination", "inclination_deg")):
            errors = np.abs([stride[key] - wanted[key] for stride, wanted in pairs])
            assert np.percentile(errors, 90) < TOLERANCES[key], name
            sent = {message["end_s"]: message[key] for message in subscriber.payloads(f"{name}/{leaf}")}
            assert [sent[stride["end_s"]] for stride in live] == pytest.approx([stride[key] for stride in live])
