import math
import random
import struct

import numpy as np
import pytest

from gaitstream.channels import GYR
from gaitstream.driver import DeviceError
from gaitstream_drivers.movella_dot.protocol import DotDecoder, unpack
from tests.support.devices import capture, decode


@pytest.mark.parametrize(
    ("name", "time_us", "values"),
    [
        (
            "mode22",
            1458203474,
            [10.79773, 25.37361, -0.14304, 4.38506, -1.82037, -1.23516, -0.37064, -0.24646, 0.02712],
        ),
        ("mode4", 3420361688, [-8.57545, 34.07839, 0.26028, 0]),
        ("mode6", 1143080408, [3.00920, 5.22393, -2.32601, 0]),
    ],
)
def test_capture_decodes(name, time_us, values):
    assert unpack(capture(f"dot_{name}")[0], len(values)) == (time_us, pytest.approx(values, abs=6e-6))


def test_the_captured_step_is_that_of_60_hz():
    assert [unpack(packet, 3)[0] for packet in capture("dot_mode6")] == [1143080408, 1143080408 + 16667]


def packet(time_us, *values):
    return struct.pack("<I6f", time_us % 2**32, *values)


def test_mode_21_gives_si_units_with_or_without_padding_across_the_wrap():
    packets = [packet(2**32 - 10, 1, 2, 9.8, 90, -180, 0), packet(16657, 160, 2, 9.8, 0, 0, -2000) + bytes(12)]
    samples = decode(DotDecoder(), packets)
    assert np.diff(samples.time_s) == pytest.approx([0.016667], abs=1e-9)
    assert samples.values[0] == pytest.approx([1, 2, 9.8, math.pi / 2, -math.pi, 0, 0, 0])
    assert samples.select(GYR)[1, 2] == pytest.approx(-34.9066)
    assert samples.values[1, -2:].tolist() == [1, 1]


def test_empty_short_and_absurd_packets_give_no_sample():
    decoder, noise = DotDecoder(), random.Random(0)
    assert decoder.feed(packet(5, *[0] * 6)) is None
    assert decoder.bad_frames == 0
    bad = [b"", bytes(27), packet(5, math.nan, 0, 0, 0, 0, 1), *(noise.randbytes(40) for _ in range(500))]
    assert len(decode(decoder, bad)) == 0
    assert decoder.bad_frames == len(bad)


def test_packets_cut_by_the_mtu_are_named():
    with pytest.raises(DeviceError, match="MTU of 43"):
        decode(DotDecoder(), [packet(5, 1, 2, 3, 4, 5, 6)[:20]] * 10)
