"""Where a file is cut into pieces changes nothing."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitstream.files import pieces, read_samples, stamps
from gaitstream.files.skipped import Skipped
from gaitstream.samples import Samples
from tests.support.tables import G, lines, read, save, walk


@given(st.sampled_from(["utf-8-sig", "utf-16"]), st.lists(st.integers(4, 40)))
def test_characters_and_line_ends_may_span_chunks(encoding, cuts):
    data = "µs;°/s\r\n1;2\r3;4\r\n\r\n5;6".encode(encoding)
    chunks = [data[start:end] for start, end in pairwise([0, *sorted(cuts), None])]
    assert b"".join(pieces.whole_lines(chunks, "a")).decode() == "µs;°/s\n1;2\n3;4\n\n5;6\n"


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 1, 2, 4, 30, -3]), min_size=1, max_size=200),
    st.integers(1, 50),
    st.sampled_from([None, 0.2]),
)
def test_stamps_come_out_rising_and_alike(steps, size, burst_s):
    whole = Samples(("a",), np.cumsum(steps) * 0.05, np.arange(len(steps), dtype=float)[:, None] // 2)

    def mended(size):
        blocks, skipped = (whole[start : start + size] for start in range(0, len(whole), size)), Skipped("a")
        ordered = stamps.without_repeats(stamps.in_order(blocks, skipped), skipped)
        return Samples.join(list(stamps.spread(ordered, 0.05, burst_s, "a")))

    assert (np.diff(mended(size).time_s) > 0).all()
    np.testing.assert_array_equal(mended(size).values, mended(len(whole)).values)
    np.testing.assert_allclose(mended(size).time_s, mended(len(whole)).time_s, atol=1e-12)


@pytest.mark.parametrize("piece_bytes", [3000, 70_000])  # below and above the size from which pyarrow parses
def test_blocks_are_bounded_and_lines_keep_their_numbers(piece_bytes, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(pieces, "PIECE_BYTES", piece_bytes)
    text = ["A title", "", *lines(walk())]
    text[2000] += ",1"
    path = save(tmp_path / "a.csv", text, end="\r\n")
    assert max(map(len, read_samples(path))) < piece_bytes / 40
    np.testing.assert_allclose(read(path), np.delete(walk(), 1997, 0), atol=1e-9)
    assert "line 2001 has 8 cells" in caplog.text


def test_units_are_judged_by_a_walk_that_starts_many_pieces_in(tmp_path):
    rows = walk(acc=1 / G, gyr=np.degrees(1))
    rows = np.vstack([*[rows[:400]] * 60, rows])
    rows[:, 0] = np.arange(len(rows)) / 200
    found = read(save(tmp_path / "a.csv", lines(rows, ["t", "ax", "ay", "az", "gx", "gy", "gz"])))
    np.testing.assert_allclose(found[-2400:, 1:], walk()[:, 1:], atol=1e-6)


def test_packets_stamped_on_arrival_are_spaced_evenly(tmp_path):
    rows, packet = walk(), np.arange(2400) // 8
    late_s = np.random.default_rng(0).uniform(0, 0.01, 300)
    rows[:, 0] = packet * 0.04 + late_s[packet] + np.arange(2400) % 8 * 1e-5
    time_s = read(save(tmp_path / "a.csv", lines(np.delete(rows, range(800, 816), 0))))[:, 0]
    assert np.diff(time_s)[799] > 0.07  # two packets were lost there
    assert np.delete(np.diff(time_s), 799) == pytest.approx(0.005, rel=0.25)
