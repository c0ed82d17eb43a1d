"""Vendors' real exports give the readings that their source table states."""

import logging
import shutil

import numpy as np
import pytest

from gaitstream.errors import InputError
from gaitstream.files import read_samples
from tests.support.parts import shared_path
from tests.support.tables import read

MT2022 = [0.074225, -0.040975, 9.922524, 0.003078, 0.004280, 0.002706]
# file, keys, format, rows in the file, rows skipped, rate, first sample
READINGS = [
    ("ngimu_short_walk.csv", {}, "x-io", 1499, 18, 397.25,
     [-4.842341, 2.373634, 8.151488, -0.002493, -0.013453, -0.00405]),
    ("ngimu_sensors.csv", {}, "x-io", 499, 0, 49.91, [0.226586, 0.087481, 9.807042, -0.076424, -0.00454, -0.000035]),
    ("ximu3_inertial.csv", {}, "x-io", 500, 0, 49.91, [-0.033039, -0.048837, 9.78231, 0.000564, 0.002082, 0.000474]),
    ("xsens_mt_legacy_tab.txt", {}, "Xsens", 1200, 0, 120,
     [-9.40434, -1.299929, -1.902026, -0.011651, 0.008457, -0.011531]),
    ("xsens_mt_tab.txt", {}, "Xsens", 600, 0, 100, [3.030769, 5.254238, -7.714005, 0.005991, -0.032133, 0.022713]),
    ("xsens_mt2022_comma.txt", {"rate_hz": 40}, "Xsens", 5, 0, 40, MT2022),
    ("xsens_mt2022_semicolon.txt", {"rate_hz": 40}, "Xsens", 5, 0, 40, MT2022),
    ("xsens_mt2022_tab.txt", {"rate_hz": 40}, "Xsens", 5, 0, 40,
     [0.069663, -0.012828, 9.978389, 0.00196, -0.000371, 0.005926]),
    ("apdm_opal.csv", {"sensor": "Static"}, "APDM", 250, 0, 128,
     [0.102542, 0.04883, 9.804986, 0.002136, 0.008332, -0.008972]),
    ("apdm_opal.csv", {"sensor": "upper"}, "APDM", 250, 0, 128,
     [-9.790338, 0.061037, -0.085452, -0.005341, 0, -0.003204]),
    ("movella_dot_acc_gyr.csv", {}, "DOT", 600, 1, 120,
     [-1.192308, -0.004167, 9.93078, -0.169979, -0.065956, -0.063987]),
    ("shimmer_consensys.csv", {}, "Shimmer", 600, 0, 73.14,
     [-1.863784, -0.562349, 3.237551, -9.866435, -10.052709, -0.021912]),
    ("gaitup_physilog.csv", {}, "Physilog", 1000, 0, 128,
     [-1.133453, 5.102694, 8.132361, 0.004119, -0.011206, 0.009054]),
]  # fmt: skip


@pytest.mark.parametrize(("name", "keys", "program", "count", "skipped", "rate_hz", "first"), READINGS)
def test_reading(name, keys, program, count, skipped, rate_hz, first, caplog):
    caplog.set_level(logging.INFO, "gaitstream")
    rows = read(shared_path("exports", name), **keys)
    assert len(rows) == count - skipped
    assert (count - 1) / np.ptp(rows[:, 0]) == pytest.approx(rate_hz, rel=2e-3 if skipped else 1e-4)
    assert rows[0, 1:] == pytest.approx(first, abs=1e-6)
    assert program in caplog.text
    assert (f"skipped {skipped} of" in caplog.text) if skipped else ("skipped" not in caplog.text)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("xsens_mt2022_comma.txt", "rate is not in the file.*rate_hz"),
        ("xsens_mt2022_semicolon.txt", "rate is not in the file.*rate_hz"),
        ("xsens_mt2022_tab.txt", "rate is not in the file.*rate_hz"),
        ("apdm_opal.csv", "several sensors.*static.*upper.*middle.*lower.*sensor ="),
        ("movella_dot_app_freeacc.csv", "gravity taken out.*no gyroscope"),
        ("sensor_logger/Accelerometer.csv", "gravity taken out.*Gravity.csv"),
        ("sensor_logger/Gyroscope.csv", "gravity taken out.*Gravity.csv"),
    ],
)
def test_refusal(name, cause):
    with pytest.raises(InputError, match=cause):
        read(shared_path("exports", name))


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("phyphox/Accelerometer.csv", [0.003446, -0.480650, 1.707799, 9.449849]),
        ("phyphox/Gyroscope.csv", [0.019586, 0.131402, 0.126543, 0.079303]),
        ("metawear/Accelerometer.csv", [1547219408.431, 0.098067, 9.453611, -0.853179]),
        ("metawear/Gyroscope.csv", [1547219408.351, 0.002129, -0.095784, -0.067038]),
        ("sensor_logger/Gyroscope.csv", [0.022852, 0.001806, -0.003186, 0.000327]),
    ],
)
def test_half_of_a_pair(name, first, tmp_path):
    alone = shutil.copy(shared_path("exports", name), tmp_path)
    assert read(alone)[0] == pytest.approx(first, abs=1e-6)
    assert next(read_samples(alone)).channels[0] == ("acc_x" if "Acc" in name else "gyr_x")


@pytest.mark.parametrize("name", ["", "Accelerometer.csv", "Gyroscope.csv"])
def test_phyphox_is_joined_on_the_accelerometers_times(name):
    rows = read(shared_path("exports", "phyphox", name))
    assert len(rows) == 998  # two come before the gyroscope's first
    share = (0.02331108334 - 0.01958608333) / (0.02951808333 - 0.01958608333)
    assert rows[0, [0, 1, 4]] == pytest.approx([0.023311, -0.690813, 0.131402 + share * (0.0633 - 0.131402)], abs=1e-6)


def test_metawear_is_joined_on_its_epoch_and_keeps_the_faster_rate():
    rows = read(shared_path("exports", "metawear"))
    assert np.diff(rows[:, 0]) == pytest.approx(0.04, abs=2e-3)
    third_rotation = np.radians([2.622, -8.110, -4.024])
    assert rows[0] == pytest.approx([1547219408.431, 0.098067, 9.453611, -0.853179, *third_rotation], abs=1e-6)


@pytest.mark.parametrize(("about", "sign"), [("android,false", 1), ("ios,true", 1), ("ios,false", -1)])
def test_sensor_logger_with_its_gravity(about, sign, tmp_path):
    folder = shutil.copytree(shared_path("exports", "sensor_logger"), tmp_path / "a", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    header, *rows = (folder / "Accelerometer.csv").read_text().splitlines()
    gravity = [",".join([*row.split(",")[:2], "9.8", "0", "0"]) for row in rows]
    (folder / "Gravity.csv").write_text("\n".join([header, *gravity]))
    (folder / "Metadata.csv").write_text(f"version,device name,platform,standardisation\n3,Phone,{about}\n")
    acc = sign * np.array([0.040906, -0.010348, 9.8 - 0.053982])
    assert read(folder)[0, 1:] == pytest.approx([*acc, 0.001806, -0.003186, 0.000327], abs=1e-6)
