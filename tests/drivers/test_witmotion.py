import numpy as np
import pytest
from pydantic import ValidationError

from gaitstream.channels import ACC, ACC_CLIPPED, GYR, GYR_CLIPPED, IMU
from gaitstream.driver import Emulation, Samples
from gaitstream_drivers.witmotion import emulator
from gaitstream_drivers.witmotion.driver import WitMotionSettings
from gaitstream_drivers.witmotion.protocol import WitMotionDecoder
from tests.support.devices import bytewise, capture, decode

CAPTURES = {
    "ble_100hz_timed": (288, (7.54174, 2.12605, 7.93438, 0.09055, -0.29934, -1.42745)),
    "usb_61_rest": (4, (-0.08619, 0, 9.82580, 0, 0, 0)),
    "serial": (2, (0.01437, 0.05267, 10.17536, -0.01172, -0.02344, 0.02237)),
    "61_28byte": (2, (-2.64320, 6.40210, 7.19218, 0.47191, 0.27164, -0.00533)),
}


@pytest.mark.parametrize("name", CAPTURES)
def test_capture_decodes_however_it_is_split(name):
    count, first = CAPTURES[name]
    packets = capture(f"witmotion_{name}")
    for pieces in (packets, bytewise(b"".join(packets))):
        decoder = WitMotionDecoder(100, reads_end_frames=True)
        samples = decode(decoder, pieces)
        assert (len(samples), decoder.bad_frames) == (count, 0)
        assert samples.select(IMU)[0] == pytest.approx(first, abs=6e-6)


def test_every_sample_of_a_notification_comes_at_once():
    decoder = WitMotionDecoder(100, reads_end_frames=True)
    blocks = [decoder.feed(packet) for packet in capture("witmotion_ble_100hz_timed")]
    samples = Samples.join(blocks)
    assert {len(block) for block in blocks} == {4}
    assert samples.time_s == pytest.approx(np.arange(288) / 100)
    assert np.linalg.norm(samples.select(ACC), axis=1).mean() == pytest.approx(9.893, abs=5e-4)


def test_dated_frames_are_timed_by_their_own_clock():
    decoder = WitMotionDecoder(100, reads_end_frames=True)
    time_s = decode(decoder, capture("witmotion_61_28byte")).time_s
    assert decoder.has_clock
    assert time_s - (14 * 3600 + 41 * 60) == pytest.approx([1.793, 1.843])


def unit(frame_bytes):
    source = Samples(IMU, np.array([0.0, 1.0]), np.ones((2, 6)))
    (device,) = emulator.devices([[source]], Emulation(options={"frame_bytes": str(frame_bytes)}))
    return device


def packets_of(device, values):
    return device.encode(Samples(IMU, np.arange(len(values)) / 100, np.array(values, dtype=float)), 0)


@pytest.mark.parametrize("frame_bytes", [11, 20, 28])
def test_a_lost_byte_gives_no_wrong_value_and_shifts_no_time(frame_bytes):
    # Counts of 0x6155 and 0x5155 look like headers.
    values = np.random.default_rng(1).uniform(-9, 9, (8, 6))
    values[:, 0], values[:, 1] = 0x6155 / 2048 * 9.80665, 0x5155 / 2048 * 9.80665
    packets = packets_of(unit(frame_bytes), values)
    whole = decode(WitMotionDecoder(100), packets)
    for index in range(2, len(packets[3])):
        damaged = [*packets[:3], packets[3][:index] + packets[3][index + 1 :], *packets[4:]]
        samples = decode(WitMotionDecoder(100), bytewise(b"".join(damaged)))
        rows = np.searchsorted(whole.time_s, samples.time_s - 1e-9)
        assert len(samples) >= len(whole) - 1
        assert (samples.values == whole.values[rows]).all()


@pytest.mark.parametrize("frame_bytes", [11, 20, 28])
def test_replies_among_the_data_cost_nothing(frame_bytes):
    device = unit(frame_bytes)
    packets = packets_of(device, np.arange(36).reshape(6, 6))
    reply = device.receive(b"\xff\xaa\x27\x03\x00", 0)
    decoder = WitMotionDecoder(100, reads_end_frames=True)
    samples = decoder.feed(reply + reply.join(packets))
    assert reply and decoder.bad_frames == 0
    assert samples.time_s == pytest.approx(np.arange(6) / 100)
    assert samples.select(GYR)[-1] == pytest.approx([33, 34, 34.9], abs=0.01)


def test_clipping_is_flagged():
    samples = decode(WitMotionDecoder(100), packets_of(unit(11), [[-200, 0, 0, 0, 0, 0], [150, 0, 0, 0, 0, 40]]))
    assert samples.select((ACC_CLIPPED, GYR_CLIPPED)).tolist() == [[1, 0], [0, 1]]


def test_a_rate_that_the_line_cannot_carry_is_refused():
    assert WitMotionSettings(port="p").model_dump(include={"baud", "rate_hz"}) == {"baud": 115200, "rate_hz": 100}
    with pytest.raises(ValidationError, match="9600 baud cannot carry 100 Hz"):
        WitMotionSettings(port="p", baud=9600)
