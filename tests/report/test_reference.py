import numpy as np
import pytest

from gaitstream.errors import InputError
from gaitstream.report import tables
from gaitstream.report.agreement import agreements
from gaitstream.report.quantities import INCLINATION, INITIAL_CONTACT, LENGTH, SPEED
from gaitstream.report.reference import read_reference
from gaitstream.report.trial import COMBINED, Series
from tests.support.reporting import leg, rows_of, stride, study_of, trial_of


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "true.csv").write_text(text, encoding)
        return tmp_path / "true.csv"

    return write


def test_bias_rms_error_and_limits_as_worked_out_by_hand(table):
    """The errors are 0.1, 0.1 and 0.4: mean 0.2, SD √0.03, RMS √0.06. One stride is invalid and one unlisted."""
    strides = [stride(index, speed_m_s=speed, speed_sd_m_s=0.1) for index, speed in enumerate((1.1, 1.3, 1.8))]
    strides += [stride(3, reason="gap in samples"), stride(4, speed_m_s=5.0)]
    true = table("start_s,end_s,speed_m_s\n0,1,1.0\n1,2,1.2\n2,3,1.4\n3,4,1.4\n")
    study = study_of(trial_of(leg("left", strides)), true)
    assert rows_of(*tables.agreement(agreements(study.series))) == [
        {
            "Quantity": "Speed (m/s)",
            "Method": "foot",
            "n": "3",
            "Bias": "+0.200",
            "SD": "0.173",
            "RMS error": "0.245",
            "95 % limits of agreement": "−0.139 to +0.539",
            "Within 2 stated SD (%)": "67",
        }
    ]
    assert rows_of(*tables.strides_found(study))[0]["Found (%)"] == "75.0"
    assert not agreements(study.series)[SPEED][0].is_against_setting


def test_each_leg_gets_its_own_rows_and_each_method_its_own_figures(table):
    left, right = (leg(side, [stride(0, speed_m_s=1.0, stride_length_m=1.0, side=side)]) for side in ("left", "right"))
    other = leg("other", [stride(0, speed_m_s=1.5)], "shank")
    combined = Series("gait", COMBINED, None, (), left.strides + right.strides)
    true = table("sensor,start_s,end_s,speed_m_s,stride_length_m\nLEFT_IMU,0,1,0.9,1\nright,0,1,0.7,1\nother,0,1,2,\n")
    found = agreements(study_of(trial_of(left, right, other, combined), true).series)
    assert {each.method: each.errors().round(6).tolist() for each in found[SPEED]} == {
        "foot": [0.1, 0.3],
        "shank": [-0.5],
        "combined": [0.1, 0.3],
    }
    assert [each.method for each in found[LENGTH]] == ["foot"]


@pytest.mark.parametrize("listed", [(0.88, 1.88, 2.88), (-0.12, 0.88, 1.88)], ids=["ending", "beginning"])
def test_a_row_may_list_the_contact_at_either_end_of_its_stride(table, listed):
    rows = "".join(f"{index - 0.12},{index + 0.88},{contact}\n" for index, contact in enumerate(listed))
    series = leg("left", [stride(index) for index in range(3)])
    study_of(trial_of(series), table("start_s,end_s,initial_contact_s\n" + rows))
    errors_ms = series.errors(INITIAL_CONTACT)
    assert errors_ms[:2] == pytest.approx([20, 20])
    assert np.isnan(errors_ms[2]) == (listed[-1] < 2)


def test_a_protocol_from_a_european_spreadsheet_gives_conditions_and_settings(table):
    text = "Condition;Start (s);End (s);Speed (km/h);Incline (%)\r\nlangsam;0;10;3,6;0\r\nHügel;10;20,5;4,5;10\r\n"
    series = leg("left", [stride(index + 0.25, speed_m_s=1.0, inclination_deg=0.0) for index in range(20)])
    study = study_of(trial_of(series), table(text, "utf-16"))
    assert [c.name for c in study.conditions] == ["langsam · 1.00 m/s, level", "Hügel · 1.25 m/s, +5.7°"]
    assert series.reference[SPEED] == pytest.approx([1.0] * 9 + [np.nan] + [1.25] * 10, nan_ok=True)
    assert series.reference[INCLINATION][-1] == pytest.approx(5.71, abs=0.01)
    assert agreements(study.series)[SPEED][0].is_against_setting


def test_a_table_may_only_name_conditions(table):
    study = study_of(trial_of(leg("left", map(stride, range(6)))), table("start,end,label\n0,2,a\n2,3,a\n4,6,b\n"))
    assert study.series[0].conditions == ["a", "a", "a", None, "b", "b"]


def test_the_table_goes_before_the_belt(table):
    series = leg("left", [stride(index, speed_m_s=1.0) for index in range(8)])
    study_of(trial_of(series, belt=[(0, 1.2, None)]), table("start_s,end_s,speed_m_s\n5,6,1.1\n"))
    assert series.reference[SPEED][2:] == pytest.approx([np.nan, 1.2, 1.2, 1.1, 1.2, 1.2], nan_ok=True)


def test_a_table_on_another_clock_is_pointed_out(table, caplog):
    study_of(trial_of(leg("left", [stride(0, speed_m_s=1.0)])), table("start_s,end_s,speed_m_s\n500,501,1\n"))
    assert "500.0 to 501.0 s and the samples 0.0 to 1.5 s" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,speed_m_s\n0,1\n", "needs the columns start_s and end_s"),
        ("start_s,end_s,pulse\n0,1,80\n", "fill a column named one of speed_m_s"),
        ("start_s,end_s,speed_m_s,turning\n0,1,,0\n", "has no value to compare"),
        ("start_s,end_s,speed_m_s\n0,1,1\n2,1,1\n", "line 3: spans 2 to 1 s"),
        ("start_s,end_s,speed_m_s\n0,1,1\n1,,1\n", "line 3: spans 1 to nan s"),
        ("start_s,end_s,speed_m_s\n0,1,1\n1,2,fast\n", "line 3 has 'fast'"),
        ("start_s,end_s,speed_m_s,side\n0,1,1,both\n", "line 2: the side is 'both'"),
        ("start_s,end_s,speed_m_s\n", ""),
        ("", ""),
    ],
)
def test_a_mistake_in_the_table_is_named(table, text, words):
    with pytest.raises(InputError, match=rf"true\.csv: .*{words}"):
        read_reference(table(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sensor,start_s,end_s,speed_m_s\nwrist,0,1,1\n", "rows are for wrist.*write one of left_imu, right_imu"),
        ("start_s,end_s,speed_m_s\n0,1,1\n", "does not say which leg"),
        ("side,start_s,end_s,speed_m_s\nL,0,1,1\nL,0.5,1.5,1\n", "from 0 s and from 0.5 s overlap"),
    ],
)
def test_a_table_that_does_not_fit_the_rig_is_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        study_of(trial_of(leg("left", [stride(0)]), leg("right", [stride(0.5)])), table(text))
