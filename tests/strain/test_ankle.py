import pytest

from gaitstream.estimators.ankle import AnkleControl, AnkleSettings
from gaitstream.messages import Stride


def completed(control, start_s, valid=True, **keys):
    stride = Stride(valid=valid, start_s=start_s, end_s=start_s + 1, known_at_s=start_s + 1, **keys)
    control.complete(stride)
    return stride


def control(**settings):
    return AnkleControl(AnkleSettings(**settings))


def test_inclination_and_control_error_differ_by_the_keel():
    assert completed(control(offset_deg=3), 0, inclination_deg=5).control_error_deg == 2
    assert completed(control(offset_deg=-3), 0, control_error_deg=5).inclination_deg == 2
    assert completed(control(), 0, speed_m_s=1).ankle_offset_target_deg is None


@pytest.mark.parametrize(
    ("offset_deg", "error_deg", "target_deg"),
    [(1, 2, 2.6), (1, -2, -0.6), (1, 0.4, 1), (1, 9, 4), (1, -9, -2), (9, 3, 10), (-9, -3, -10)],
)
def test_the_law_has_gain_dead_band_step_limit_and_range(offset_deg, error_deg, target_deg):
    stride = completed(control(offset_deg=offset_deg), 1000, control_error_deg=error_deg)
    assert stride.ankle_offset_target_deg == pytest.approx(target_deg)


def test_the_target_does_not_wind_up_when_nothing_follows_it():
    ankle = control()
    assert {completed(ankle, start_s, control_error_deg=8).ankle_offset_target_deg for start_s in range(20)} == {3}


def test_the_target_holds_through_a_change_an_invalid_stride_and_silence():
    ankle = control()
    ankle.set_offset(-0.5, 0)
    assert completed(ankle, 0, control_error_deg=2.5).ankle_offset_target_deg == 2

    ankle.set_offset(1.1, 2)
    changed = completed(ankle, 1, control_error_deg=3)
    assert (changed.ankle_offset_target_deg, changed.inclination_deg) == (2, 5)
    assert completed(ankle, 2, valid=False, reason="gap in samples").ankle_offset_target_deg is None

    stale = completed(ankle, 3, control_error_deg=3)
    assert (stale.ankle_offset_target_deg, stale.ankle_offset_stale) == (2, True)

    ankle.set_offset(4.5, 2)
    fresh = completed(ankle, 5, control_error_deg=1.25)
    assert (fresh.ankle_offset_target_deg, fresh.ankle_offset_stale) == (3, None)


def test_a_change_there_and_back_holds_the_target():
    ankle = control()
    for time_s, offset_deg in ((-1, 0), (0.2, 3), (0.4, 0)):
        ankle.set_offset(time_s, offset_deg)
    assert completed(ankle, 0, control_error_deg=3).ankle_offset_target_deg == 0


def test_encoder_noise_is_no_change_and_does_not_drag_the_target():
    ankle = control()
    for tick in range(-100, 3000):
        ankle.set_offset(tick / 1000, (0 if tick < 1100 else 1.9) + 0.05 * (tick % 2))
    targets = [completed(ankle, k, control_error_deg=e).ankle_offset_target_deg for k, e in enumerate((2.5, 0.4, 0.4))]
    assert targets[0] == targets[1] == targets[2] == pytest.approx(2, abs=0.05)


def test_a_report_after_the_stride_was_known_does_not_reach_it():
    ankle = control()
    ankle.set_offset(-0.5, 1)
    ankle.set_offset(1.2, 7)
    assert completed(ankle, 0, inclination_deg=3).control_error_deg == 2


def test_an_empty_range_is_refused():
    with pytest.raises(ValueError, match="below max_offset_deg"):
        AnkleSettings(min_offset_deg=5, max_offset_deg=-5)
