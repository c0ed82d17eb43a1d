from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitstream.estimators.signals.align import MAX_BACKLOG, PATIENCE_S, Aligned, Aligner
from gaitstream.samples import Samples

NONE = Samples.empty()


def ramp(name, time_s, slope):
    time_s = np.asarray(time_s, dtype=float)
    return Samples((name,), time_s, slope * time_s[:, None])


def aligner():
    return Aligner(("a",), ("b",))


def joined(parts):
    return Aligned(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def test_interpolates_and_names_the_sample_it_waited_for():
    rows = aligner().update(ramp("a", [0.01, 0.02, 0.03], 1), ramp("b", [0.004, 0.014, 0.02], 3))
    assert rows.values == pytest.approx(np.array([[0.01, 0.03], [0.02, 0.06]]))
    assert rows.known_at_s.tolist() == [0.014, 0.02]
    assert rows.bridged_s == pytest.approx([0.01, 0])


def test_a_gap_is_not_bridged():
    rows = aligner().update(ramp("a", [0.0, 0.05, 0.105], 1), ramp("b", [0.0, 0.1, 0.11], 1))
    assert np.isnan(rows.values[:, 1]).tolist() == [False, True, False]


def test_a_stalled_second_sensor_holds_rows_only_once():
    time_s = np.arange(100) / 100
    rows = aligner().update(ramp("a", time_s, 1), ramp("b", time_s[:10], 1))
    assert len(rows.time_s) == 100
    assert np.isnan(rows.values[10:, 1]).all()
    assert (rows.known_at_s - rows.time_s).max() <= PATIENCE_S + 0.01
    assert (rows.known_at_s[40:] == time_s[40:]).all()


def test_a_stalled_first_sensor_costs_bounded_memory_and_recovers():
    merging = aligner()
    time_s = np.arange(3 * MAX_BACKLOG) / 100
    merging.update(ramp("a", time_s[:1], 1), ramp("b", time_s, 2))
    rows = merging.update(ramp("a", time_s[[100, -5]], 1), NONE)
    assert np.isnan(rows.values[0, 1])
    assert rows.values[1, 1] == 2 * time_s[-5]


@given(st.integers(0, 10_000))
def test_blocks_and_order_of_arrival_change_nothing(seed):
    random = np.random.default_rng(seed)
    steps = random.choice([0.01, 0.013, 0.08, 0.7], (2, 300), p=[0.6, 0.37, 0.02, 0.01])
    first, second = ramp("a", steps[0].cumsum(), 1), ramp("b", steps[1].cumsum(), 2)
    whole = aligner().update(first, second)
    merging, parts = aligner(), []
    cuts = np.r_[0, np.sort(random.uniform(0, 10, 200)), np.inf]
    for start_s, end_s in pairwise(cuts):
        a, b = (block[(start_s <= block.time_s) & (block.time_s < end_s)] for block in (first, second))
        parts += [merging.update(a, b)] if seed % 2 else [merging.update(NONE, b), merging.update(a, NONE)]
    for got, expected in zip(joined(parts), whole, strict=True):
        np.testing.assert_array_equal(got, expected)
    assert (np.diff(whole.known_at_s) >= 0).all()
    assert (whole.known_at_s >= whole.time_s).all()
