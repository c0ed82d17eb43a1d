"""What cannot be read for certain is refused, with its cause and the cure."""

import gzip
import os
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitstream.errors import InputError
from gaitstream.files import read_table
from gaitstream.files.pieces import MAX_LINE_BYTES
from gaitstream.files.structure import MAX_COLUMNS, MAX_TITLE_LINES
from gaitstream.simulation import PERFECT_IMU, Stage, Walker
from tests.support.tables import OWN_NAMES, G, lines, read, save, walk

PLAIN = ["time", "ax", "ay", "az", "gx", "gy", "gz"]
DEG = np.degrees(1)


def in_units(acc, gyr):
    return ["time", *(f"acc {axis} ({acc})" for axis in "xyz"), *(f"gyro {axis} ({gyr})" for axis in "xyz")]


def without_gravity(place):
    """The simulated leg moves in one plane, so its pitch is the sum of its turning."""
    blocks = getattr(Walker([Stage(3, 0), Stage(12, 1.2)]), place)(imu=PERFECT_IMU, rate_hz=200, block_s=10)
    rows = np.vstack([np.column_stack((block.time_s, block.values)) for block in blocks])
    pitch = np.cumsum(rows[:, 5]) / 200 - np.arctan2(rows[0, 1], rows[0, 3])
    rows[:, 1] += G * np.sin(pitch)
    rows[:, 3] -= G * np.cos(pitch)
    return rows[1000:]


TABLES = {
    "header only": (lambda: lines([]), {}, "no rows of numbers"),
    "one sample": (lambda: lines(walk()[:1]), {}, "fewer than two"),
    "no header": (lambda: lines(walk(), []), {}, "no header.*columns ="),
    "unknown names": (lambda: lines(walk(), list("ABCDEFH")), {}, "no column is a known.*'A'.*columns ="),
    "an axis missing": (lambda: lines(walk()[:, :6], OWN_NAMES[:6]), {}, "no column for gyr_z"),
    "an axis empty": (lambda: lines([[*row[:6], ""] for row in walk()]), {}, "'gyr_z' holds no numbers"),
    "a name twice": (lambda: lines(walk()[:, [*range(7), 1]], [*PLAIN, "AccX"]), {}, "could both be acc_x"),
    "commas for both": (lambda: lines(walk(), comma=True), {}, "cells under 7 names.*semicolons"),
    "mostly text": (lambda: [line.replace("-", "minus") for line in lines(walk())], {}, r"cannot be read: line \d"),
    "no rate": (lambda: lines(walk()[:, 1:], PLAIN[1:]), {}, "rate is not in the file.*rate_hz"),
    "counter or ms": (lambda: lines(walk(time=200), PLAIN), {}, "rises by 1 .*time_unit.*rate_hz"),
    "ms called s": (lambda: lines(walk(time=1000)), {}, "0.2 samples a second.*time_unit"),
    "rate against time": (lambda: lines(walk()), {"rate_hz": 100}, "200 samples a second, but rate_hz is 100"),
    "newest first": (lambda: lines(walk()[::-1]), {"rate_hz": 200}, "falls; sort"),
    "two recordings": (lambda: lines([*walk(), *walk()]), {}, "runs back from 11.995 s to 0.000 s"),
    "a late second device": (
        lambda: lines([[*row, "a" if row[0] < 11 else "b"] for row in walk()], [*OWN_NAMES, "device"]),
        {},
        "several sensors.*'a', 'b'",
    ),
    "two sensors, unmarked": (
        lambda: lines([row for both in zip(walk(), walk("shank"), strict=True) for row in both]),
        {},
        "several sensors in turn",
    ),
    "unknown sensor": (lambda: lines(walk()), {"sensor": "left"}, "no sensor 'left'"),
    "unknown sheet": (lambda: lines(walk()), {"sheet": "Data"}, "no workbook"),
    "short list": (lambda: lines(walk()), {"columns": ["time", "strain_v"]}, "7 columns, but .* lists 2"),
    "misspelt column": (lambda: lines(walk()), {"columns": {"time": "tim_s"}}, "did you mean 'time_s'"),
    "g called m/s²": (lambda: lines(walk(acc=1 / G), in_units("m/s²", "rad/s")), {}, "would fit g.*acc_unit"),
    "m/s² set as g": (lambda: lines(walk()), {"acc_unit": "g"}, "would fit m/s2.*acc_unit"),
    "deg/s called rad/s": (lambda: lines(walk(gyr=DEG), in_units("m/s²", "rad/s")), {}, "only as deg/s.*gyr_unit"),
    "rad/s called deg/s": (lambda: lines(walk(), in_units("m/s²", "deg/s")), {}, "only as rad/s.*gyr_unit"),
    "mg, or counts": (lambda: lines(walk(acc=1024 / G), PLAIN), {}, "would fit mg.*acc_unit"),
    "acceleration in counts": (lambda: lines(walk(acc=4096 / G), PLAIN), {}, "fits no unit.*scale"),
    "rotation in counts": (lambda: lines(walk(gyr=DEG * 16.4), PLAIN), {}, "gyr_unit.*scale"),
    "slow rotation in counts": (lambda: lines(walk(speed_m_s=0.5, gyr=DEG * 8), PLAIN), {}, "neither unit fits"),
    "too still to tell": (lambda: lines(walk()[:500], PLAIN), {}, "too little moves.*gyr_unit"),
    "foot without gravity": (lambda: lines(without_gravity("foot")), {}, "gravity shows as"),
    "shank without gravity": (lambda: lines(without_gravity("shank"), PLAIN), {}, "taken out"),
    "no gravity, no gyroscope": (lambda: lines(without_gravity("shank")[:, :4], PLAIN[:4]), {}, "taken out"),
    "strain in counts": (lambda: ["t,strain (counts)", "0,512", "0.02,514"], {}, "'counts', not in V.*scale"),
    "too many columns": (lambda: [",".join(["1"] * (MAX_COLUMNS + 1))] * 3, {}, "more than 2048 columns"),
    "too many titles": (lambda: ["title"] * (MAX_TITLE_LINES + 1) + lines(walk()), {}, "first 500 lines"),
    "a long line later": (lambda: [*lines(walk()), "1" * (MAX_LINE_BYTES + 1)], {}, "longer than 512 kB"),
}


@pytest.mark.parametrize("case", TABLES)
def test_table(case, tmp_path):
    make, keys, cause = TABLES[case]
    with pytest.raises(InputError, match=f"walk.csv.*{cause}"):
        read(save(tmp_path / "walk.csv", make()), **keys)


FILES = {
    "empty": (b"", "is empty"),
    "blank": (b"\xef\xbb\xbf \r\n\r\n", "is empty"),
    "binary": (np.random.default_rng(0).bytes(100_000), "binary"),
    "zeros": (bytes(100_000), "binary"),
    "endless line": (b"1," * MAX_LINE_BYTES, "longer than"),
    "packed endless line": (gzip.compress(b"1" * 20_000_000, 1), "longer than"),
    "damaged gzip": (b"\x1f\x8b\x08" + bytes(range(200)), "damaged"),
    "damaged workbook": (b"PK\x03\x04" + bytes(200), "damaged"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(200), r"save it as \.xlsx"),
}


@pytest.mark.parametrize("reader", [read, read_table])
@pytest.mark.parametrize("case", FILES)
def test_no_table(case, reader, tmp_path):
    content, cause = FILES[case]
    (tmp_path / "walk.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"walk.csv.*{cause}"):
        reader(tmp_path / "walk.csv")


def test_no_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Accelerometer.csv", "")
    for name, cause in {"absent.csv": "no such file", "pipe": "pipe", "": "is a folder", "a.zip": "unpack it"}.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)


def test_files_of_different_recordings(tmp_path):
    save(tmp_path / "gyr.csv", lines(np.add(walk()[:, [0, 4, 5, 6]], [100, 0, 0, 0]), ["t", *"xyz"]))
    with pytest.raises(InputError, match="do not overlap"):
        read(save(tmp_path / "acc.csv", lines(walk()[:, :4], ["t", *"xyz"])))


def test_a_stated_unit_has_the_last_word_where_it_is_possible(tmp_path, caplog):
    rows = read(save(tmp_path / "a.csv", lines(walk(), in_units("g", "deg/s"))), acc_unit="m/s2", gyr_unit="deg/s")
    np.testing.assert_allclose(rows, walk(gyr=1 / DEG), atol=1e-9)
    assert "check gyr_unit" in caplog.text


SCRAPS = [",", ";", "\t", " ", '"', "\n", "\r", "\0", "-", ".", "e999", "nan", ":", "x", "°", "//", "1", "(g)", "id"]


@settings(max_examples=300)
@given(
    st.integers(0, 12),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30), st.sampled_from(SCRAPS)), max_size=8),
)
@pytest.mark.filterwarnings("error")
def test_any_damage_gives_rising_samples_or_a_message(tmp_path, count, edits):
    text = "\n".join(lines(walk()[:count]))
    for at, removed, scrap in edits:
        text = text[:at] + scrap + text[at + removed :]
    (path := tmp_path / "a.csv").write_text(text)
    with suppress(InputError):
        rows = read(path)
        assert (np.diff(rows[:, 0]) > 0).all()
        assert np.isfinite(rows).all()
    with suppress(InputError):
        table = read_table(path)
        assert len(table.numbers(table.names[0], "s")) == len(table)
