import math
import random

import numpy as np
import pytest
from pydantic import ValidationError

from gaitstream.channels import ACC, ACC_CLIPPED, GRAVITY_M_S2, IMU
from gaitstream_drivers.text.protocol import TextDecoder
from gaitstream_drivers.text.settings import TextSettings
from tests.support.devices import bytewise, decode

COUNTED = {"columns": ACC, "acc_unit": "m/s2", "rate_hz": 100}
TIMED = {"columns": ["time", "strain_v"], "time_unit": "ms"}


def read(lines, end=b"\n", **keys):
    """The first line is sent twice, since one line only shows the shape. Half a line comes before it."""
    data = end.join([b"5,6", lines[0], *lines, b""])
    decoders = [TextDecoder(TextSettings(port="p", **keys)) for _ in range(2)]
    whole, split = decode(decoders[0], [data]), decode(decoders[1], bytewise(data))
    assert (whole.time_s.tolist(), whole.values.tolist()) == (split.time_s.tolist(), split.values.tolist())
    return whole, decoders[0].bad_frames


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r", b"\n\n"])
@pytest.mark.parametrize(
    "line",
    [
        b"1.5,-2,3e1",
        b"1.5\t-2.00\t30\t",
        b"  +1.5 ; -2 ; 30;",
        b"ax:1.5,ay:-2,az:30",
        b"X = 1.5 | Y = -2 | Z = 30",
        b"a/g:\t1.5\t-2\t30",
    ],
)
def test_the_usual_ways_of_printing(line, end):
    samples, bad_frames = read([line, line], end, **COUNTED)
    assert (samples.values.tolist(), samples.time_s.tolist(), bad_frames) == ([[1.5, -2, 30]] * 2, [0, 0.01], 0)


def test_units_scales_skipped_fields_and_clipping():
    samples, _ = read(
        [b"$IMU,1500,0,2048,-32768,90,0,164"],
        columns=["skip", "TIME", *IMU],
        time_unit="µs",
        acc_unit="g",
        gyr_unit="°/s",
        scale={"acc": 1 / 2048, "gyr_z": -1 / 16.4},
        acc_range_g=16,
    )
    assert (samples.channels, samples.time_s.tolist()) == ((*IMU, ACC_CLIPPED), [0.0015])
    assert samples.values[0] == pytest.approx([0, GRAVITY_M_S2, -16 * GRAVITY_M_S2, math.pi / 2, 0, -math.pi / 18, 1])


@pytest.mark.parametrize(
    ("damage", "lost"),
    [
        ([b"1.0,2.03.0"], 1),
        ([b"1.0,2.0,3.01.0,2.0,3.0"], 2),
        ([b"1.0,2", b"0,3.0"], 1),
        ([b"1.0,2\xae0,3.0"], 1),
        ([b"1.0,2_0,3.0"], 1),
        ([b"1.0,nan,3.0"], 1),
        ([b"1.0,1e999,3.0"], 1),
        ([b"Battery at 80 percent"], 0),
        ([b"MPU6050 ready"], 0),
    ],
)
def test_a_damaged_line_keeps_its_place_in_the_count_and_a_message_has_none(damage, lost):
    samples, bad_frames = read([b"1,2,3", *damage, b"4,5,6"], **COUNTED)
    assert (samples.values.tolist(), bad_frames) == ([[1, 2, 3], [4, 5, 6]], len(damage))
    assert samples.time_s == pytest.approx([0, (1 + lost) / 100])


def test_a_labelled_message_is_no_sample():
    samples, _ = read([b"1.5", b"Battery: 80", b"1.6"], columns=["strain_v"], rate_hz=50)
    assert (samples.values.tolist(), samples.time_s.tolist()) == ([[1.5], [1.6]], [0, 0.02])


@pytest.mark.parametrize(
    ("printed", "delivered"),
    [
        ([1000, 1010, 9020, 1030, 1040], [1000, 1010, 1030, 1040]),
        ([1000, 1010, 120, 1030, 1040], [1000, 1010, 1030, 1040]),
        ([1000, 1010, 2020, 2030], None),
        ([1000, 1010, 0, 10], None),
        ([1000, 1010, 1000, 1010, 1020], None),
        ([2**32 - 15, 2**32 - 5, 5, 15], [2**32 - 15, 2**32 - 5, 2**32 + 5, 2**32 + 15]),
    ],
    ids=["wrong digit", "lost digit", "gap", "restart", "repeat", "wrap"],
)
def test_a_wrong_time_is_dropped_and_a_true_jump_passed_on(printed, delivered):
    samples, _ = read([b"%d,1.5" % time_ms for time_ms in printed], **TIMED)
    assert samples.time_s * 1000 == pytest.approx(delivered or printed, abs=1e-3)


def test_a_counter_shows_lost_lines():
    lines = [b"%d,1" % count for count in (254, 255, 0, 3, 4)]
    samples, _ = read(lines, columns=["counter", "strain_v"], rate_hz=50, wrap_bits=8)
    assert np.diff(samples.time_s) * 50 == pytest.approx([1, 1, 3, 1])


def test_noise_and_an_endless_line_give_nothing_and_are_not_kept():
    decoder, noise = TextDecoder(TextSettings(port="p", columns=["strain_v"], rate_hz=50)), random.Random(0)
    assert not decode(decoder, [noise.randbytes(4096) for _ in range(250)] + [b"1" * 4096] * 250 + [b"\n"])
    assert len(decoder.refused_line) <= 1024


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (COUNTED | {"acc_unit": None}, "add acc_unit"),
        (COUNTED | {"rate_hz": None}, "add rate_hz"),
        (COUNTED | {"time_unit": "ms"}, "no column needs time_unit"),
        (COUNTED | {"gyr_range_deg_s": 500}, "no column needs gyr_range_deg_s"),
        (COUNTED | {"columns": ["accx"]}, "did you mean 'acc_x'"),
        (COUNTED | {"columns": ["acc_x", "acc_y"]}, "add acc_z"),
        (COUNTED | {"columns": [*ACC, "acc_x"]}, "named twice"),
        (COUNTED | {"columns": ["skip"]}, "no column is a measurement"),
        (COUNTED | {"scale": {"gyr": 2}}, "scale names 'gyr'"),
        (COUNTED | {"scale": {"acc": 0}}, "cannot be 0"),
        (COUNTED | {"ble": "board"}, "keep one"),
    ],
)
def test_settings_that_leave_doubt_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        TextSettings(port="p", **keys)
