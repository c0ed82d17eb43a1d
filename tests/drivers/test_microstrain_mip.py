from collections import Counter

import numpy as np
import pytest

from gaitstream.channels import ACC, ACC_CLIPPED, GRAVITY_M_S2, GYR, GYR_CLIPPED
from gaitstream_drivers.microstrain_mip import protocol
from gaitstream_drivers.microstrain_mip.protocol import ACCELERATION, GENERIC, LEGACY, RATE, UPTIME, WEEK_TIME
from tests.conformance.bench import run
from tests.conformance.cases_wired import MICROSTRAIN_CV7, MICROSTRAIN_GX4
from tests.support.devices import bytewise, decode, swaying
from tests.support.parts import shared_path


@pytest.fixture
def data():
    return shared_path("devices", "captures", "wired", "mip-stream.bin").read_bytes()


def test_the_capture_is_all_good_packets(data):
    framer = protocol.MipFramer()
    packets = framer.packets(data)
    assert (Counter(packet.descriptor_set for packet in packets), framer.bad_frames) == ({1: 1, 0x80: 162, 0x82: 15}, 0)
    assert [reply.code for packet in packets if (reply := protocol.RESUME.reply_in(packet))] == [0]
    assert not any(protocol.IDLE.reply_in(packet) for packet in packets)


def test_the_capture_decodes_however_it_is_split(data):
    for pieces in ([data], bytewise(data)):
        samples = decode(protocol.MipDecoder(), pieces)
        assert samples.time_s == pytest.approx(282.809 + 0.008 * np.arange(101), abs=1e-9)
        acc_g = np.array([[0.01742, -0.00667, -0.98564], [0.01671, -0.00614, -0.98567]])
        gyr = np.array([[-0.00303, 0.00031, -0.00427], [-0.00360, 0.00034, -0.00408]])
        assert samples.select(ACC)[[0, -1]] / GRAVITY_M_S2 == pytest.approx(acc_g, abs=6e-6)
        assert samples.select(GYR)[[0, -1]] == pytest.approx(gyr, abs=6e-6)


@pytest.mark.parametrize(
    "command, line",
    [
        (protocol.PING, "01 02 02 01 E0 C6"),
        (protocol.IDLE, "01 02 02 02 E1 C7"),
        (protocol.RESUME, "01 02 02 06 E5 CB"),
        (LEGACY.base_rate, "0C 02 02 06 F0 F7"),
        (LEGACY.format((ACCELERATION, RATE, WEEK_TIME), 10), "0C 0D 0D 08 01 03 04 00 0A 05 00 0A 12 00 0A 45 A1"),
        (LEGACY.stream_on, "0C 05 05 11 01 01 01 04 1A"),
        (GENERIC.base_rate, "0C 03 03 0E 80 7A 7E"),
        (GENERIC.format((ACCELERATION, RATE, UPTIME), 10), "0C 0E 0E 0F 01 80 03 04 00 0A 05 00 0A D5 00 0A 91 EB"),
        (GENERIC.stream_on, "0C 05 05 11 01 80 01 83 18"),
    ],
)
def test_commands_are_those_of_the_description(command, line):
    assert command.encode() == bytes.fromhex(f"75 65 {line}")


@pytest.mark.parametrize("payload", [b"\x01\x04", b"\x00\x04", b"\x09\x04\x00"])
def test_a_field_with_an_impossible_length_spoils_its_packet(payload):
    body = b"\x75\x65\x80" + bytes([len(payload)]) + payload
    framer = protocol.MipFramer()
    assert not framer.packets(body + bytes([sum(body) % 256, int(np.cumsum(list(body)).sum()) % 256]))
    assert framer.bad_frames == 1


@pytest.mark.parametrize("case", [MICROSTRAIN_CV7, MICROSTRAIN_GX4], ids=lambda case: case.name)
def test_the_rate_is_a_whole_fraction_of_the_base_rate(case):
    assert run(case, 4, rate_hz=120).heard.counters.rate_hz == pytest.approx(125, rel=0.002)


def test_clipping_is_flagged_only_by_a_device_that_tells():
    new, old = (run(case, 3, sources=[swaying(offset=20)]).heard for case in (MICROSTRAIN_CV7, MICROSTRAIN_GX4))
    assert new.samples().select((ACC_CLIPPED, GYR_CLIPPED))[-1].tolist() == [0, 1]
    assert not old.samples().has(GYR_CLIPPED)


def test_a_rate_that_the_line_cannot_carry_is_refused():
    assert "lower rate_hz" in str(run(MICROSTRAIN_CV7.with_keys(rate_hz=500), 3).mistake.result())
