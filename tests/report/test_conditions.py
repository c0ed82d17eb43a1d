import math

import numpy as np
import pytest

from gaitstream.report import tables
from gaitstream.report.belt import BeltLog
from gaitstream.report.sides import leg_pairs
from tests.support.reporting import leg, rows_of, stride, study_of, trial_of


def walking(count):
    return leg("left", [stride(index, speed_m_s=1.0) for index in range(count)])


def starts(study):
    """By condition, when its strides begin."""
    return {c.name: [c.groups[0].series.strides[row].start_s for row in c.groups[0].rows] for c in study.conditions}


def test_a_mark_lasts_until_the_next_and_a_repeated_one_continues_its_condition():
    marks = [(2.0, "slow"), (4.0, "fast"), (6.0, "stumble"), (6.2, "slow")]
    assert starts(study_of(trial_of(walking(8), marks=marks))) == {
        "Before the first mark": [0, 1],
        "slow": [2, 3, 6, 7],
        "fast": [4, 5],
    }


def test_each_belt_setting_is_a_condition_without_the_strides_of_its_change():
    belt = [(0, 1.0, 0.0), (8.5, 1.4, None), (16.5, None, -5.0), (24.5, 1.01, 0.0), (32.5, 0.0, 0.0)]
    assert starts(study_of(trial_of(walking(45), belt=belt))) == {
        "1.00 m/s, level": [3, 4, 5, 6, 7, 28, 29, 30, 31],
        "1.40 m/s, level": [12, 13, 14, 15],
        "1.40 m/s, −5.0°": [20, 21, 22, 23],
    }


def test_the_belt_divides_a_mark_unless_it_never_holds_still():
    belt = [(0, 1.0, None), (10, 1.5, None), *((20 + second, 1.6 + 0.05 * second, None) for second in range(10))]
    study = study_of(trial_of(walking(30), belt=belt, marks=[(0, "steps"), (20, "ramp")]))
    assert list(starts(study)) == ["steps · 1.00 m/s", "steps · 1.50 m/s", "ramp"]
    assert starts(study)["ramp"] == list(range(20, 30))


def test_a_measured_belt_is_steady_despite_its_dip_at_each_footfall():
    belt = BeltLog()
    for time_s in np.arange(0, 30, 0.01):
        belt.add(time_s, 1.2 + 0.06 * math.sin(2 * math.pi * 1.8 * time_s), None)
    ((start_s, end_s, setting),) = belt.steady_spans(30.0)
    assert (start_s, end_s, setting.speed_m_s) == pytest.approx((3, 30, 1.2), abs=0.01)


def test_of_quick_presses_on_the_console_the_last_one_holds():
    belt = BeltLog()
    for time_s, speed_m_s in ((0.1, 1.0), (0.3, 1.1), (0.5, 1.2)):
        belt.add(time_s, speed_m_s, None)
    assert [span.setting.speed_m_s for span in belt.steady_spans(20.0)] == [1.2]


def test_means_and_variability_leave_invalid_strides_out():
    strides = [stride(0, speed_m_s=0.9), stride(1, speed_m_s=1.0), stride(2, speed_m_s=1.1)]
    study = study_of(trial_of(leg("left", [*strides, stride(3, reason="gap in samples", speed_m_s=9.0)])))
    (summary,), (variability,) = rows_of(*tables.summary(study)), rows_of(*tables.variability(study))
    assert (summary["Valid strides"], summary["Speed (m/s)"]) == ("3 of 4", "1.000 ± 0.100")
    assert (variability["n"], variability["Speed CV (%)"]) == ("3", "10.0")
    assert "Inclination (°)" not in summary


@pytest.mark.parametrize("right_source", ["motion", "force"])
def test_left_against_right_within_one_method(right_source):
    left = leg("left", [stride(index, stance_time_s=0.66, contact_source="motion") for index in range(3)])
    right = leg("right", [stride(index + 0.5, stance_time_s=0.54, contact_source=right_source) for index in range(3)])
    study = study_of(trial_of(left, right))
    table = tables.sides(study, list(leg_pairs(study)))[0]
    (row,) = rows_of(table)
    assert (row["Left"], row["Right"], row["Asymmetry (%)"]) == ("0.660 ± 0.000", "0.540 ± 0.000", "+20.0")
    assert ("different kinds of sensor" in table.caption) == (right_source == "force")
    right.method = "shank"
    assert not list(leg_pairs(study))
