import struct
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from gaitstream.channels import FORCE_SHOE, FORCE_Z, HEEL_WRENCH
from gaitstream.driver import InputError, Samples
from gaitstream_drivers.force_shoe.driver import ForceShoeDriver
from gaitstream_drivers.force_shoe.protocol import OUTPUT, ShoeDecoder
from gaitstream_drivers.force_shoe.settings import ForceShoeSettings, PadSettings
from gaitstream_drivers.xsens.protocol import Layout, Mid, encode
from tests.conformance.bench import run, walk
from tests.conformance.cases_wired import FORCE_SHOES, XSENS_MTX, shoe
from tests.support.devices import swaying

MATRIX = (np.eye(6) * 32000).tolist()
LAYOUT = Layout(106, 0, {0xB: 2, 0xA: 54}, 100)
COUNTS_PER_V = 65535 / 4.999924


def pad(device_id, **keys):
    return PadSettings(device_id=device_id, **{"matrix": MATRIX, "unloaded_v": [30000 / COUNTS_PER_V] * 6, **keys})


def block(motion, gauges=(30000,) * 6, excitation=60000):
    return struct.pack(">9f8H", *[motion] * 6, 7, 7, 7, *gauges, excitation, 123)


def test_set_up_commands_are_those_of_the_description():
    assert encode(Mid.MODE, OUTPUT.mode.to_bytes(2), 1) == bytes.fromhex("FA 01 D0 02 00 0A 23")
    assert encode(Mid.SETTINGS, OUTPUT.settings.to_bytes(4), 1) == bytes.fromhex("FA 01 D2 04 00 00 1C 00 0D")


def test_blocks_are_found_by_device_id_and_calibrated():
    message = bytes(2) + block(2) + block(1, gauges=(30100, 30000, 25000, 30000, 30000, 30000))
    samples = ShoeDecoder(pad("A", signs=(1, 1, -1, 1, 1, 1)), pad("B")).decode([message], [0.0], LAYOUT)
    force_n = 32000 * 5000 / (4.7 * 60000)
    assert samples.values[0, :12].tolist() == [1] * 6 + [2] * 6
    assert samples.select((*HEEL_WRENCH, FORCE_Z))[0] == pytest.approx([force_n / 50, 0, force_n, 0, 0, 0, force_n])


@pytest.mark.parametrize(
    "heel, trouble",
    [
        (block(1, excitation=0), "no excitation"),
        (block(1, gauges=(30000, 65535, 30000, 30000, 30000, 30000)), "at its limit"),
        (block(1, gauges=(30000, 30000, 25000, 30000, 30000, 30000)), "check its signs"),
    ],
)
def test_a_force_that_cannot_be_right_gives_no_sample(heel, trouble):
    decoder = ShoeDecoder(pad("A"), pad("B"))
    assert decoder.decode([bytes(2) + block(2) + heel], [0.0], LAYOUT) is None
    assert "heel" in decoder.trouble and trouble in decoder.trouble


def test_two_shoes_keep_their_own_sensors_although_the_bus_is_out_of_order():
    heard = run(FORCE_SHOES, 3, sources=[swaying(FORCE_SHOE, 1), swaying(FORCE_SHOE, 5)]).heard
    for name, offset in (("s0", 1), ("s1", 5)):
        assert heard.samples(name).select(FORCE_SHOE)[-1] == pytest.approx(offset + 0.1 * np.arange(24), abs=0.2)


def test_shoes_that_start_under_load_are_zeroed_in_swing():
    heard = run(FORCE_SHOES, 14, zeroed=False).heard
    truth, samples = Samples.join(walk(shoe)), heard.samples()
    assert heard.counters.state == "streaming"
    walking = samples[samples.time_s > 10].select((FORCE_Z,))
    expected = (
        truth[(truth.time_s > 10) & (truth.time_s < 14)].select((HEEL_WRENCH[2], "forefoot_force_z_n")).sum(axis=1)
    )
    assert np.percentile(walking, [15, 90]) == pytest.approx(np.percentile(expected, [15, 90]), abs=6)
    found, known = (
        [stride.stride_length_m for stride in each.strides()] for each in (heard, run(FORCE_SHOES, 14).heard)
    )
    assert len(found) >= 3 and found == pytest.approx(known[-len(found) :], rel=0.01)


def test_a_lone_tracker_is_no_force_shoe():
    keys = {"driver": "force-shoe", "heel": pad("A").model_dump(), "forefoot": pad("B").model_dump()}
    assert 'use driver = "xsens"' in str(run(replace(XSENS_MTX, keys=keys), 3).mistake.result())


@pytest.mark.parametrize("matrix, message", [([[32000] * 6] * 6, "not independent"), (np.eye(6).tolist(), "scale")])
def test_a_matrix_that_is_no_calibration_is_refused(matrix, message):
    with pytest.raises(ValidationError, match=message):
        pad("A", matrix=matrix)


def test_a_device_id_cannot_stand_twice():
    with pytest.raises(InputError, match="stands twice"):
        ForceShoeDriver({"left": ForceShoeSettings(port="p", heel=pad("0A"), forefoot=pad("0xa"))})
