import numpy as np
import pytest

from gaitstream.errors import InputError
from gaitstream.files import read_table, small_table
from tests.support.tables import save


def table(tmp_path, *lines, encoding="utf-8"):
    return read_table(save(tmp_path / "reference.csv", lines, encoding))


def test_a_table_typed_in_a_german_spreadsheet(tmp_path, caplog):
    found = table(
        tmp_path,
        "Protokoll vom 5. März",
        "",
        "Bedingung;Start;SPEED (km/h);Grade [%];Notiz",
        "Gehen;0:30;3,6;0;",
        ";;;;",
        'Bergauf;1:15,5;4,5;10;"müde; zwei',
        'Zeilen"',
        "Pause;2:00;n/a",
        "Total;;8,1;10;",
        encoding="cp1252",
    )
    assert found.texts("Bedingung") == ["Gehen", "Bergauf", "Pause"]
    assert found.texts("Notiz") == ["", "müde; zwei Zeilen", ""]
    assert list(found.numbers(found.find("start_s"), "s")) == [30, 75.5, 120]
    np.testing.assert_allclose(found.numbers(found.find("velocity", "speed_m_s"), "m/s"), [1, 1.25, np.nan])
    np.testing.assert_allclose(found.numbers(found.find("grade"), "deg"), [0, 5.7106, np.nan], atol=1e-4)
    assert found.find("slope") is None
    assert found.place(2).endswith("reference.csv: line 8")
    assert "line 9 is left out" in caplog.text


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["speed_m_s", "1.25"], [1.25]),
        (["Speed M S", "1.25", "1.5"], [1.25, 1.5]),
        (["side,speed", "left,1.25"], [1.25]),
        (["side;speed", "left;1,250"], [1.25]),
        (["side,speed", "-,cm/s", "left,125"], [1.25]),
        (["speed (km/h),speed (m/s)", "4.5,1.25"], [1.25]),
        (["sensor,start_s,speed_m_s,a,b,c", "foot,0,,,,", "foot,1,1.25,,,"], [np.nan, 1.25]),
        (["trial,side,speed", "a,left,", "b,left,1.25", "c,left,1.5"], [np.nan, 1.25, 1.5]),
    ],
)
def test_small_shapes(lines, expected, tmp_path):
    found = table(tmp_path, *lines)
    np.testing.assert_allclose(found.numbers(found.find("speed_m_s"), "m/s"), expected)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["t,speed", "0,1.2", "1,fast"], "line 3 has 'fast' under 'speed'"),
        (["t,speed", "0,1.2", "1,1.2", "2,1,3"], "line 4 has 3 cells"),
        (["t,speed (knots)", "0,1.2"], "'knots', which cannot be turned into m/s"),
        (["t,speed (kg)", "0,1.2"], "'kg', which cannot be turned into m/s"),
        (["speed,Speed", "1,2"], "mean the same"),
        (["0,1.2", "1,1.3"], "no header"),
        (["t,speed", *["0,1"] * 11], "more than 10 rows"),
    ],
)
def test_mistakes(lines, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(small_table, "MAX_ROWS", 10)
    with pytest.raises(InputError, match=cause):
        found = table(tmp_path, *lines)
        found.numbers(found.find("speed"), "m/s")
