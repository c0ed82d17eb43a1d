import math
import struct

import pytest

from gaitstream_drivers.ftms_treadmill.protocol import TreadmillDecoder
from tests.support.devices import capture


def records(packets):
    decoder = TreadmillDecoder()
    return [record for packet in packets if (record := decoder.feed(packet))], decoder.bad_frames


@pytest.mark.parametrize(
    ("name", "speeds_km_h", "grades_percent", "distances_m"),
    [
        ("lifefitness", [6.27, 4.02, 13.03, 0.80], [6, 13, 0, 0], [37, 122, 251, 339]),
        ("matrix_truncated", [0, 0.81, 0.81, 9.66, 9.66], [0, 0, 0, 9, 0], [0, 88, 213, 318, 1464]),
        ("matrix_split", [1.13], [0], [54]),
        ("technogym_split", [5.90], [0], [42]),
    ],
)
def test_capture_decodes(name, speeds_km_h, grades_percent, distances_m):
    found, bad_frames = records(capture(f"ftms_{name}"))
    assert bad_frames == 0
    assert [record.speed_m_s * 3.6 for record in found] == pytest.approx(speeds_km_h)
    assert [100 * math.tan(math.radians(record.inclination_deg)) for record in found] == pytest.approx(grades_percent)
    assert [record.distance_m for record in found] == distances_m


def test_a_walking_pad_has_speed_and_no_inclination():
    found, bad_frames = records(capture("ftms_urevo_timed"))
    speeds_km_h = [round(record.speed_m_s * 3.6, 2) for record in found]
    assert (len(found), bad_frames) == (161, 0)
    assert (speeds_km_h[0], speeds_km_h[9], speeds_km_h[-1]) == (2.25, 0, 1.77)
    assert (found[0].distance_m, found[-1].distance_m) == (0, 40)
    assert all(math.isnan(record.inclination_deg) for record in found)


def test_downhill_is_negative_and_the_ramp_angle_stands_in():
    found, _ = records([struct.pack("<HHhh", 8, 360, *slope) for slope in ((-100, 0), (0x7FFF, -25), (0x7FFF, 0x7FFF))])
    assert [record.inclination_deg for record in found] == pytest.approx([-5.7106, -2.5, math.nan], 1e-4, nan_ok=True)


def test_an_inclination_does_not_outlive_its_record():
    found, _ = records([struct.pack("<Hhh", 9, 50, 0), struct.pack("<HH", 0, 360), struct.pack("<HH", 0, 0)])
    assert [record.speed_m_s for record in found] == [1, 0]
    assert found[0].inclination_deg > 0 and math.isnan(found[1].inclination_deg)


def test_sleep_and_nonsense_give_no_record():
    assert records([bytes(19)]) == ([], 0)
    assert records([b"", b"\x00", b"\x00\x00\x10", b"\x00\x00\xff\xff", struct.pack("<HHhh", 8, 1, 30000, 0)]) == (
        [],
        5,
    )
