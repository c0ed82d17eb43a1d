"""The C encoder, compiled with gcc, against the decoders."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from gaitstream.channels import ACC, ACC_CLIPPED, ACC_HIGH, GRAVITY_M_S2, GYR, GYR_CLIPPED, IMU
from gaitstream.driver import DeviceError
from gaitstream_drivers.ion.protocol import IonDecoder
from gaitstream_drivers.node.frame import NodeFramer
from gaitstream_drivers.pic_strain.protocol import StrainDecoder
from tests.support.devices import bytewise, decode
from tests.support.parts import ROOT, program

FIRMWARE = ROOT / "drivers" / "firmware"
ENCODER = FIRMWARE / "gaitstream_frame.c"
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror", f"-I{FIRMWARE}"]


def gcc(*arguments):
    subprocess.run([program("gcc"), *STRICT, *arguments], check=True)


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    binary = tmp_path_factory.mktemp("firmware") / "node"
    checks = ["-fsanitize=undefined,bounds-strict", "-fsanitize-undefined-trap-on-error"]
    gcc("-std=c99", "-O1", *checks, ENCODER, Path(__file__).with_name("firmware_node.c"), "-o", binary)

    def run(kind, rows, *, rate_hz, batch, bits, status=0):
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        done = subprocess.run([binary, kind, str(rate_hz), str(batch), str(bits)], input=text.encode(), stdout=-1)
        assert done.returncode == status
        return done.stdout

    return run


def still(times_us):
    return [(time_us, 0, 0, 2048, 0, 0, 0, 8192, 8192, 8227) for time_us in times_us]


@pytest.mark.parametrize("batch", [1, 5, 12])
def test_motion_comes_out_in_si_units_across_the_timers_wrap(node, batch):
    random = np.random.default_rng(batch)
    times_us = 2**32 - 50_400 + 1003 * np.arange(101)
    mpu, adxl = random.integers(-32000, 32000, (101, 6)), random.integers(0, 16384, (101, 3))
    data = node("motion", np.column_stack([times_us % 2**32, mpu, adxl]), rate_hz=1000, batch=batch, bits=14)
    decoder = IonDecoder()
    samples = decode(decoder, bytewise(data))
    assert (decoder.rate_hz, decoder.bad_frames) == (1000, 0)
    assert samples.time_s == pytest.approx(times_us / 1e6, abs=1e-9)
    assert samples.select(ACC) == pytest.approx(mpu[:, :3] / 2048 * GRAVITY_M_S2)
    assert samples.select(GYR) == pytest.approx(np.radians(mpu[:, 3:] / 32.8))
    assert samples.select(ACC_HIGH) == pytest.approx((adxl - 8192) / 35.5 * GRAVITY_M_S2, rel=1e-4)
    assert not samples.select((ACC_CLIPPED, GYR_CLIPPED)).any()


def test_a_node_without_the_high_g_chip_has_no_such_channels(node):
    data = node("motion", [(0, 0, 0, 2048, 0, 0, 0)], rate_hz=200, batch=2, bits=0)
    samples = IonDecoder().feed(data)
    assert samples.channels == (*IMU, ACC_CLIPPED, GYR_CLIPPED)
    assert samples.values[0] == pytest.approx([0, 0, GRAVITY_M_S2, 0, 0, 0, 0, 0])


def test_clipping_is_flagged_for_each_chip_at_both_ends(node):
    rows = [(32767, 0, 0, 0, 0, 0), (0, 0, -32768, 0, 0, 0), (0, 0, 0, 0, -32600, 0), (32500, 0, 0, 0, 0, -32500)]
    data = node("motion", [(1000 * i, *row, 32767, 0, 0) for i, row in enumerate(rows)], rate_hz=1000, batch=1, bits=15)
    flags = decode(IonDecoder(), bytewise(data)).select((ACC_CLIPPED, GYR_CLIPPED))
    assert flags.tolist() == [[1, 0], [1, 0], [0, 1], [0, 0]]


def test_the_high_g_chip_is_turned_into_the_other_chips_axes(node):
    data = node("motion", [(0, *[0] * 6, 8192 + 355, 8192 + 710, 8192 + 1065)], rate_hz=1000, batch=1, bits=14)
    high_g = IonDecoder(high_g_axes=("+y", "+x", "-z")).feed(data).select(ACC_HIGH) / GRAVITY_M_S2
    assert high_g[0] == pytest.approx([20, 10, -30], rel=1e-3)


def test_a_missed_sample_stays_a_gap(node):
    times_us = [0, 1000, 2000, 4000, 5000, 6000, 7000, 8000, 9000]
    samples = IonDecoder().feed(node("motion", still(times_us), rate_hz=1000, batch=5, bits=14))
    assert samples.time_s * 1e6 == pytest.approx(times_us)


def test_strain_comes_out_in_volts_and_a_long_batch_is_cut(node):
    counts = [0, 1, 512, 1022, 1023, 7, 8, 9]
    data = node("strain", [(20_000 * i, count) for i, count in enumerate(counts)], rate_hz=50, batch=100, bits=10)
    samples = StrainDecoder(reference_v=3.3).feed(data)
    assert len(NodeFramer().split(data)) == 2
    assert samples.time_s == pytest.approx(np.arange(8) / 50)
    assert samples.values[:, 0] == pytest.approx(np.array(counts) * 3.3 / 1024)
    assert samples.values[:, 1].tolist() == [1, 0, 0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(("rate_hz", "batch", "bits"), [(0, 1, 14), (1000, 0, 14), (1000, 13, 14), (1000, 1, 16)])
def test_a_refused_set_up_sends_nothing(node, rate_hz, batch, bits):
    assert node("motion", still(range(300)), rate_hz=rate_hz, batch=batch, bits=bits, status=1) == b""


def test_the_usual_firmware_mistakes_are_named(node):
    with pytest.raises(DeviceError, match="right-justify"):
        StrainDecoder().feed(node("strain", [(0, 512 << 6)], rate_hz=50, batch=1, bits=10))
    with pytest.raises(DeviceError, match="microseconds"):
        IonDecoder().feed(node("motion", still(range(100)), rate_hz=1000, batch=5, bits=14))
    with pytest.raises(DeviceError, match='driver = "pic-strain"'):
        IonDecoder().feed(node("strain", [(0, 1)], rate_hz=50, batch=1, bits=10))


def test_a_later_version_is_refused_by_name():
    with pytest.raises(DeviceError, match=r"version 2.*update gaitstream"):
        IonDecoder().feed((bytes([0xC7, 0x53, 0x21, 1, 0x21 ^ 1 ^ 0xFF]) + bytes(30)) * 30)


def test_any_flipped_or_lost_byte_costs_one_frame_and_delays_no_other(node):
    frames = NodeFramer().split(node("strain", [(20_000 * i, i + 1) for i in range(4)], rate_hz=50, batch=1, bits=10))
    for index in range(len(frames[1])):
        for replacement in (b"", *(bytes([frames[1][index] ^ mask]) for mask in (1, 0x40, 0xFF))):
            decoder = StrainDecoder()
            decoder.feed(frames[0] + frames[1][:index] + replacement + frames[1][index + 1 :])
            assert [decoder.feed(frame).time_s[0] for frame in frames[2:]] == pytest.approx([0.04, 0.06])
            assert decoder.bad_frames == 1


def test_it_builds_without_a_library_and_at_its_smallest(tmp_path):
    gcc("-std=c99", "-ffreestanding", "-Os", "-DGS_FRAME_BYTES=20", "-c", ENCODER, "-o", tmp_path / "frame.o")
    assert subprocess.check_output([program("nm"), "--undefined-only", tmp_path / "frame.o"]) == b""


def test_the_manuals_examples_are_right(node, tmp_path):
    page = (ROOT / "docs" / "node-frame.md").read_text()
    (example,) = re.findall(r"^C7 53[0-9A-F ]+$", page, flags=re.MULTILINE)
    assert node("strain", [(1_000_000, 512)], rate_hz=50, batch=1, bits=10) == bytes.fromhex(example)
    (tmp_path / "example.c").write_text(re.search(r"```c\n(.*?)```", page, flags=re.DOTALL)[1])
    gcc("-std=c99", "-fsyntax-only", tmp_path / "example.c")
