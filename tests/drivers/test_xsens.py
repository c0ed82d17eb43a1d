import struct

import numpy as np
import pytest

from gaitstream.channels import ACC, ACC_CLIPPED, GYR, GYR_CLIPPED
from gaitstream_drivers.xsens import protocol
from gaitstream_drivers.xsens.emulator import framed
from gaitstream_drivers.xsens.protocol import Item, Mid
from tests.conformance.bench import run
from tests.conformance.cases_wired import XSENS_MTI, XSENS_MTX
from tests.support.devices import bytewise, capture, swaying

QUATERNION, MATRIX, EULER, FIELD, TEMPERATURE = 0x2010, 0x2020, 0x2030, 0xC020, 0x0810


@pytest.fixture
def line():
    """The capture's messages, by line number."""
    frames = capture("xsens-mti300-frames", "wired")
    framer = protocol.XbusFramer()
    messages = [message for byte in bytewise(b"".join(frames)) for message in framer.messages(byte)]
    assert (len(messages), framer.bad_frames) == (16, 0)
    return dict(enumerate(messages, 1))


def test_the_captured_replies_decode(line):
    assert [line[number].mid for number in range(1, 8)] == [0x31, 0x8F, 0xC1, 0x03, 0x0D, 0x13, 0x11]
    assert [line[number].data.hex() for number in (1, 2, 3, 4, 7)] == ["", "", "1020ffff1060ffff", "037003f8", ""]
    assert protocol.granted_rate_hz(line[3].data) is None
    assert list(line[6].data[:3]) == [1, 8, 2]
    configuration = protocol.Configuration.parse(line[5].data)
    assert configuration == protocol.Configuration(0x037003F8, 1152, 0, (protocol.Tracker(0x037003F8, 0, 0, 1),))
    assert configuration.rate_hz == 100 and not configuration.is_xbus_master


@pytest.mark.parametrize(
    "number, item, values",
    [
        (8, Item.COUNTER, [18050]),
        (8, Item.TIME, [29686846]),
        (8, QUATERNION, [0.94456, -0.32309, 0.01375, -0.05691]),
        (9, Item.COUNTER, [64389]),
        (9, Item.STATUS, [0x00481401]),
        (10, Item.COUNTER, [37261]),
        (10, TEMPERATURE, [37.625]),
        (11, EULER, [-0.98262, -0.13854, 115.70063]),
        (11, FIELD, [0.83375, -0.43418, 1.61768]),
        (12, FIELD, [0.96195, -0.26022, 1.78125]),
        (12, TEMPERATURE, [24.375]),
        (13, MATRIX, [-0.21941]),
        (14, MATRIX, [-0.23230]),
        (15, MATRIX, [-0.23666]),
        (16, MATRIX, [-0.23456]),
    ],
)
def test_the_captured_items_decode_in_each_number_format(line, number, item, values):
    assert protocol.items(line[number].data)[item][: len(values)] == pytest.approx(values, abs=6e-6, rel=0)


def test_the_captured_motion_gives_samples_with_their_clipping(line):
    samples = protocol.Data2Decoder().decode([line[number].data for number in range(8, 17)])
    acc = np.array([[-30.28455, -29.60960, -71.76025], [-0.05551, 9.81466, 0.21842]])
    gyr = np.array([[4.16570, -10.33340, -4.51735], [0.02132, -0.00328, -0.00163]])
    assert samples.select(ACC) == pytest.approx(acc, abs=6e-6)
    assert samples.select(GYR) == pytest.approx(gyr, abs=6e-6)
    assert samples.select((ACC_CLIPPED, GYR_CLIPPED)).tolist() == [[1, 1], [0, 0]]
    assert samples.time_s[1] == 2033.2454


def test_commands_are_those_of_the_description():
    assert protocol.encode(Mid.GO_TO_CONFIG) == bytes.fromhex("FA FF 30 00 D1")
    assert protocol.encode(Mid.SETTINGS, protocol.LONE_MOTION.settings.to_bytes(4)).hex() == "faffd20400000041ea"
    wanted = "FA FF C0 14 10 20 FF FF 10 60 FF FF 40 20 00 64 80 20 00 64 E0 20 FF FF CB"
    assert protocol.encode(Mid.OUTPUTS, protocol.outputs(100)) == bytes.fromhex(wanted)


def test_a_long_message_has_a_longer_length():
    assert protocol.XbusFramer().messages(framed(0x0D, bytes(300))) == [protocol.Message(0xFF, 0x0D, bytes(300))]


def test_a_lost_sync_value_inside_a_sample_does_not_pass_the_checksum():
    first, second, third = framed(0x32, b"\x01\xfa\x02"), framed(0x32, b"\x00\x00\xd2"), framed(0x32, bytes(3))
    assert second[-1] == 0xFA
    framer = protocol.XbusFramer()
    messages = [m for byte in bytewise(first[:5] + first[6:] + second + third) for m in framer.messages(byte)]
    assert [message.data for message in messages] == [second[4:-1], third[4:-1]]


@pytest.mark.parametrize("modulus", [864_000_000, 2**32])
def test_the_time_wraps_as_either_series_does(modulus):
    motion = b"".join(struct.pack(">HB3f", item, 12, 1, 2, 3) for item in (Item.ACCELERATION, Item.RATE))
    messages = [struct.pack(">HBI", Item.TIME, 4, ticks % modulus) + motion for ticks in (-50, 50, 150)]
    assert np.diff(protocol.Data2Decoder().decode(messages).time_s) == pytest.approx([0.01, 0.01])


@pytest.mark.parametrize("case, asked_hz, granted_hz", [(XSENS_MTI, 120, 125), (XSENS_MTX, 50, 50)])
def test_the_granted_rate_is_the_one_used(case, asked_hz, granted_hz):
    counters = run(case, 4, rate_hz=asked_hz).heard.counters
    assert (counters.rate_hz, counters.lost_samples) == (pytest.approx(granted_hz, rel=0.002), 0)


def test_trackers_behind_an_xbus_master_are_told_apart_by_id():
    heard = run(XSENS_MTX, 3, sources=[swaying(offset=1), swaying(offset=3)], model="xbus-master").heard
    assert [heard.samples(name).values[-1, 0] for name in ("s0", "s1")] == pytest.approx([1, 3], abs=0.06)


def test_a_tracker_that_is_not_there_is_named_beside_those_that_are():
    reason = run(XSENS_MTX.with_keys(device_id="3200FF"), 3, model="xbus-master").heard.counters.reason
    assert "has no tracker 3200FF, but 00320001" in reason


def test_a_rate_that_the_line_cannot_carry_is_refused():
    assert "lower rate_hz" in str(run(XSENS_MTI.with_keys(rate_hz=400), 3).mistake.result())


@pytest.mark.parametrize("message, cause", [(framed(0x3E), "has restarted"), (framed(0x42, b"\x29"), "error 41")])
def test_a_restart_or_an_error_is_named_and_the_device_set_up_again(message, cause):
    async def script(bench):
        await bench.until(2)
        bench.wire.to_host(message)
        await bench.until(2.1)
        assert cause in bench.heard.counters.reason

    counters = run(XSENS_MTI, 4, script).heard.counters
    assert (counters.state, counters.reconnects) == ("streaming", 1)
