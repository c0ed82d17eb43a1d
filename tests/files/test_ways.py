"""One walk, saved in many ways, gives the samples and the strides of the clean file."""

import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from gaitstream.analysis.offline import analyze, open_source
from tests.support.tables import OWN_NAMES, RATE_HZ, G, lines, read, save, walk

DEG = np.degrees(1)
START = datetime(2024, 3, 5, 23, 59, 55)  # the walk crosses midnight
UNIX_S = 1.7e9


def names(time, acc, gyr):
    return [time, *(acc.format(axis) for axis in "XYZ"), *(gyr.format(axis) for axis in "XYZ")]


def timed(stamp):
    return [[stamp(row[0]), *row[1:]] for row in walk()]


def dated(pattern):
    return timed(lambda time_s: (START + timedelta(seconds=time_s)).strftime(pattern))


def counted(first, wrap):
    return timed(lambda time_s: (first + round(time_s * RATE_HZ)) % wrap)


def book(path, sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    workbook.save(path := path.with_suffix(".xlsx"))
    return path


def packed(path):
    save(path, lines(walk()))
    (target := path.with_suffix(".csv.gz")).write_bytes(gzip.compress(path.read_bytes()))
    return target


def apart(path, acc_name, gyr_name, header=("Time (s)", "x", "y", "z")):
    save(path.with_name(gyr_name), lines(walk()[:, [0, 4, 5, 6]], header))
    return save(path.with_name(acc_name), lines(walk()[:, :4], header))


def each_on_its_own_row():
    return [cells for t, *row in walk() for cells in ([t, *row[:3], "", "", ""], [t, "", "", "", *row[3:]])]


def two_devices():
    rows = zip(dated("%Y-%m-%d %H:%M:%S.%f"), walk(acc=1 / G, gyr=DEG), walk("shank", acc=1 / G, gyr=DEG), strict=True)
    both = [[t[0], *row] for t, foot, shank in rows for row in (["WT1", *shank[1:]], ["WT2", *foot[1:]])]
    return lines(both, ["time", "DeviceName", *names("", "Acc{}(g)", "As{}(°/s)")[1:]], "\t")


PLAIN = names("time", "Acc{}", "Gyro{}")
SIGNS = names("Time (µs)", "Accel {} [m/s²]", "Gyro {} (°/s)")
IN_SIGNS = {"time": 1e6, "gyr": DEG}
OWN_TIMES = [*PLAIN[:4], "time", *PLAIN[4:]]
EARLIER = [-0.005, 0, 0, 0, 0, 0, 0]
MIRROR = [1, -1, -1, 1, -1, -1, 1]
TITLES = ["Walk of 5 March, left foot", "Subject,Anna", "Mass,72", ""]

WAYS = {
    "semicolons": lambda p: save(p, lines(walk(), separator=";")),
    "tabs": lambda p: save(p, lines(walk(), separator="\t")),
    "spaces": lambda p: save(p, lines(walk(), separator="  ")),
    "space after comma": lambda p: save(p, lines(walk(), separator=", ")),
    "decimal comma": lambda p: save(p, lines(walk(), separator=";", comma=True)),
    "decimal comma with tabs": lambda p: save(p, lines(walk(), separator="\t", comma=True)),
    "decimal comma in quotes": lambda p: save(p, [f'"{x}"' for x in lines(walk(), separator='","', comma=True)]),
    "typographic minus": lambda p: save(p, [line.replace("-", "−") for line in lines(walk())]),
    "byte-order mark": lambda p: save(p, lines(walk()), "utf-8-sig"),
    "utf-16": lambda p: save(p, lines(walk(**IN_SIGNS), SIGNS, "\t"), "utf-16", "\r\n"),
    "utf-16 without a mark": lambda p: save(p, lines(walk()), "utf-16-be"),
    "cp1252": lambda p: save(p, lines(walk(**IN_SIGNS), SIGNS), "cp1252"),
    "cp850": lambda p: save(p, lines(walk(**IN_SIGNS), SIGNS), "cp850"),
    "gbk": lambda p: save(p, lines(walk(gyr=DEG), [*names("Time", "Acc{}", "As{}(°/s)")]), "gbk"),
    "crlf": lambda p: save(p, lines(walk()), end="\r\n"),
    "cr": lambda p: save(p, lines(walk()), end="\r"),
    "blank rows": lambda p: save(p, lines(walk()), end="\r\r\n"),
    "titles": lambda p: save(p, TITLES + lines(walk())),
    "header as a comment": lambda p: save(p, ["# " + ",".join(PLAIN), *lines(walk(), [])]),
    "units row": lambda p: save(
        p, lines([["ms", *["mg"] * 3, *["dps"] * 3], *walk(time=1e3, acc=1000 / G, gyr=DEG)], PLAIN)
    ),
    "units row of dashes": lambda p: save(p, lines([["s", *"------"], *walk()])),
    "groups above axes": lambda p: save(p, [",Accelerometer,,,Gyroscope,,", *lines(walk(), ["Time", *"XYZXYZ"])]),
    "trailing separators": lambda p: save(p, [*lines(walk()), ",,,,,,"], end=",,\n"),
    "capitals in reverse": lambda p: save(p, lines(walk()[:, ::-1], [name.upper() for name in OWN_NAMES[::-1]])),
    "letters": lambda p: save(p, lines(walk(acc=1 / G, gyr=DEG), ["t", "ax", "ay", "az", "gx", "gy", "gz"])),
    "units as endings": lambda p: save(p, lines(walk(time=1e3, acc=1 / G), names("time_ms", "a{}_g", "w{}_rad_s"))),
    "own names in other units": lambda p: save(p, lines(walk(acc=1 / G, gyr=DEG))),
    "ms unsaid": lambda p: save(p, lines(walk(time=1e3), PLAIN)),
    "µs unsaid, wrapping": lambda p: save(p, lines(timed(lambda t: (round(t * 1e6) - 4_000_000) % 2**32), PLAIN)),
    "ns unsaid": lambda p: save(p, lines(walk(time=1e9), PLAIN)),
    "thousands marks": lambda p: save(p, lines(timed(lambda t: f"{t * 1e6:,.0f}"), PLAIN, "\t")),
    "Unix s": lambda p: save(p, lines(timed(lambda t: UNIX_S + t), PLAIN)),
    "Unix ms": lambda p: save(p, lines(timed(lambda t: (UNIX_S + t) * 1e3), PLAIN)),
    "Unix ns": lambda p: save(p, lines(timed(lambda t: str(int(UNIX_S * 1e9) + round(t * 1e9))), PLAIN)),
    "ISO dates": lambda p: save(p, lines(dated("%Y-%m-%dT%H:%M:%S.%f+01:00"), PLAIN)),
    "day and month in doubt": lambda p: save(p, lines(dated("%d/%m/%Y %I:%M:%S.%f %p"), PLAIN)),
    "time of day": lambda p: save(p, lines(dated("%H:%M:%S.%f"), PLAIN, ";", comma=True)),
    "whole seconds": lambda p: save(p, lines(dated("%Y-%m-%d %H:%M:%S"), PLAIN)),
    "one stamp a packet": lambda p: save(p, lines(timed(lambda t: round(t * RATE_HZ) // 4 * 4 / RATE_HZ))),
    "counter": lambda p: save(p, ["Sample rate: 200 Hz", *lines(counted(65_000, 2**16), ["Counter", *PLAIN[1:]])]),
    "counter of a byte": lambda p: (save(p, lines(counted(0, 256), ["Sample", *PLAIN[1:]])), {"rate_hz": 200}),
    "counter called time": lambda p: (save(p, lines(counted(0, 2**32), PLAIN)), {"rate_hz": 200}),
    "no time": lambda p: (save(p, lines(walk()[:, 1:], PLAIN[1:])), {"rate_hz": 200}),
    "no header": lambda p: (save(p, lines(walk(), [])), {"columns": ["time", *OWN_NAMES[1:]]}),
    "foreign names": lambda p: (
        save(p, lines(walk(), ["Uhr", *"ABCDEF"])),
        {"columns": dict(zip(["time", *OWN_NAMES[1:]], ["uhr", *"ABCDEF"], strict=True))},
    ),
    "raw counts": lambda p: (
        save(p, lines(walk(acc=2048 / G, gyr=DEG * 16), PLAIN)),
        {"acc_unit": "g", "gyr_unit": "°/s", "scale": {"acc": 1 / 2048, "gyr": 1 / 16}},
    ),
    "xlsx": lambda p: book(p, {"About": [["A walk"]], "Data": [["Left foot"], [], OWN_NAMES, *walk()]}),
    "xlsx with dates": lambda p: book(p, {"Data": [PLAIN, *timed(lambda t: START + timedelta(seconds=t))]}),
    "a sheet each": lambda p: book(
        p, {"Accelerometer": [["t", *"xyz"], *walk()[:, :4]], "Gyroscope": [["t", *"xyz"], *walk()[:, [0, 4, 5, 6]]]}
    ),
    "gzip": packed,
    "a file each": lambda p: apart(p, "A_Accelerometer_200.000Hz.csv", "A_Gyroscope_200Hz.csv"),
    "a file each, unlike names": lambda p: (
        apart(p, "acc.csv", "turning.csv"),
        {"gyr_path": str(p.with_name("turning.csv"))},
    ),
    "a row each": lambda p: save(p, lines(each_on_its_own_row())),
    "a time column each": lambda p: save(
        p,
        lines(
            [[*a[:4], b[0], *b[4:]] for a, b in zip([*walk(), [""] * 7], [EARLIER, *walk()], strict=True)], OWN_TIMES
        ),
    ),
    "another language": lambda p: save(p, lines(walk(), names("Zeit", "Beschl. {} [m/s²]", "Drehrate {} [rad/s]"))),
    "two devices by number": lambda p: (
        save(
            p, lines([[unit, *row * (1 if unit == 2 else MIRROR)] for row in walk() for unit in (1, 2)], ["id", *PLAIN])
        ),
        {"columns": {"sensor": "id"}, "sensor": 2},
    ),
    "two devices in turn": lambda p: (save(p, two_devices()), {"sensor": "wt2"}),
}


def strides(path, keys):
    found = [stride for topic, stride in analyze(open_source(path, sensor_keys=keys), ["stride"]) if "/foot/" in topic]
    return np.array([[each.speed_m_s, each.stride_length_m, each.inclination_deg] for each in found if each.valid])


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    found = strides(save(tmp_path_factory.mktemp("clean") / "walk.csv", lines(walk())), {})
    assert len(found) >= 5
    return found


@pytest.mark.parametrize("way", WAYS)
def test_same_samples_and_strides(way, clean, tmp_path, caplog):
    saved = WAYS[way](tmp_path / "walk.csv")
    path, keys = saved if isinstance(saved, tuple) else (saved, {})
    rows = read(path, **keys)
    rows[:, 0] -= rows[0, 0]
    np.testing.assert_allclose(rows, walk(), atol=2e-6)
    assert "skipped" not in caplog.text
    # A threshold in time may fall on the other side of a sample when the clock's rounding differs.
    assert (np.abs(strides(path, keys) - clean) < [0.005, 0.005, 0.1]).all()


DAMAGE = {
    "repeated": (lambda rows: [*rows[:901], *rows[900:]], 0, "1 repeated"),
    "sent again": (lambda rows: [*rows[:900], *rows[890:]], 0, "10 of"),
    "header again": (lambda rows: [*rows[:900], rows[0], *rows[900:]], 0, "line 901 has 'acc_x'"),
    "stray time": (lambda rows: [*rows[:900], "99" + rows[900], *rows[901:]], 1, "1 out of order"),
    "text": (lambda rows: [*rows[:900], rows[900] + "x", *rows[901:]], 1, "line 901 has .* under 'gyr_z'"),
    "empty cell": (lambda rows: [*rows[:900], rows[900].rpartition(",")[0] + ",", *rows[901:]], 1, "value missing"),
    "two rows run together": (lambda rows: [*rows[:900], rows[900] + rows[901], *rows[902:]], 2, "13 cells"),
    "last row cut off": (lambda rows: [*rows[:-1], rows[-1][:20]], 1, "cells instead of 7"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_costs_only_its_rows_and_is_counted(damage, clean, tmp_path, caplog):
    change, lost, warning = DAMAGE[damage]
    path = save(tmp_path / "walk.csv", change(lines(walk())))
    rows = read(path)
    assert len(rows) == len(walk()) - lost
    np.testing.assert_allclose(rows, walk()[np.round(rows[:, 0] * RATE_HZ).astype(int)], atol=1e-9)
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    assert re.search(f"skipped .*{warning}", caplog.text)
    assert np.abs(strides(path, {}) - clean)[:, :2].max() < 0.02


def test_a_damaged_row_keeps_its_place_when_rows_are_counted(tmp_path):
    text = lines(walk()[:, 1:], PLAIN[1:])
    text[100] = "error"
    np.testing.assert_allclose(read(save(tmp_path / "a.csv", text), rate_hz=200), np.delete(walk(), 99, 0), atol=1e-9)


def test_a_packed_file_that_is_cut_off_gives_its_start(tmp_path, caplog):
    path = packed(tmp_path / "walk.csv")
    path.write_bytes(path.read_bytes()[:40_000])
    rows = read(path)
    assert len(rows) > 1000
    np.testing.assert_allclose(rows, walk()[: len(rows)], atol=1e-9)
    assert caplog.text.count("cut off") == 1


def test_a_gap_in_one_file_of_a_pair_is_not_filled_in(tmp_path):
    save(tmp_path / "gyr.csv", lines(np.delete(walk(), range(1000, 1100), 0)[:, [0, 4, 5, 6]], ["t", *"xyz"]))
    rows = read(save(tmp_path / "acc.csv", lines(walk()[:, :4], ["t", *"xyz"])))
    np.testing.assert_allclose(rows, np.delete(walk(), range(1000, 1100), 0), atol=1e-9)


@pytest.mark.parametrize(("name", "factor"), [("strain_v", 1), ("Strain (mV)", 1000), ("Voltage", 1)])
def test_strain(name, factor, tmp_path):
    rows = np.column_stack((np.arange(300) / 50, 2.5 + np.sin(np.arange(300) / 8).round(3)))
    path = save(tmp_path / "a.csv", ["Rate;50", *lines(rows * [1, factor], ["Time", name], ";", comma=True)])
    np.testing.assert_allclose(read(path), rows)
