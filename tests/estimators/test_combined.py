import pytest

from gaitstream.estimators.ankle import AnkleControl, AnkleSettings
from gaitstream.estimators.combined import Combiner, Member
from gaitstream.messages import Event, Phase, Stride

MEMBERS = [Member("a", "foot", "left"), Member("b", "shank", "left"), Member("c", "shank", "right")]


@pytest.fixture
def take():
    combiner = Combiner(MEMBERS, AnkleControl(AnkleSettings(offset_deg=1)))

    def take(name, message):
        message.side = next(member.side for member in MEMBERS if member.name == name)
        return {combined.leaf: combined for combined in combiner.take(name, message, lambda leaf: True)}

    take.drop = combiner.drop
    return take


def stride(end_s, speed=1.0, sd=0.02, **keys):
    measured = {"speed_m_s": speed, "speed_sd_m_s": sd} if speed else {"reason": "gap in samples"}
    return Stride(valid=bool(speed), start_s=end_s - 1, end_s=end_s, known_at_s=end_s, **measured, **keys)


def phase(time_s, value):
    return Phase(valid=value is not None, time_s=time_s, known_at_s=time_s, phase=value, rate_hz=value and 1)


def event(kind, time_s):
    return Event(event=kind, time_s=time_s, known_at_s=time_s)


def test_speeds_are_weighed_by_their_uncertainty(take):
    take("a", stride(1, 1.00, sd=0.02))
    speed = take("b", stride(1, 1.05, sd=0.04))["speed"]
    assert speed.speed_m_s == pytest.approx(1.01)
    assert 0.017 < speed.speed_sd_m_s < 0.021
    assert (speed.sources, speed.set_aside, speed.side) == (["a", "b"], None, None)


def test_one_that_disagrees_is_set_aside_however_sure_it_is(take):
    take("a", stride(1, 1.6, sd=0.005))
    take("b", stride(1, 1.00))
    speed = take("c", stride(1, 1.02))["speed"]
    assert speed.speed_m_s == pytest.approx(1.01)
    assert (speed.sources, speed.set_aside) == (["b", "c"], ["a"])
    assert "speed" not in take("a", stride(2, 1.6, sd=0.005))


def test_of_two_that_disagree_the_surer_stands_with_a_wider_uncertainty(take):
    take("a", stride(1, 1.6, sd=0.05))
    speed = take("c", stride(1, 1.0, sd=0.02))["speed"]
    assert (speed.speed_m_s, speed.set_aside) == (pytest.approx(1.0), ["a"])
    assert speed.speed_sd_m_s == pytest.approx(0.3)


def test_it_carries_on_when_one_drops_out(take):
    take("a", stride(1, 1.04))
    take("b", stride(1))
    later = take("b", stride(2.5))
    assert (later["speed"].speed_m_s, later["speed"].sources) == (1.0, ["b"])
    assert later["stride"].side == "left"
    take.drop("b")
    assert take("c", stride(2.6, 1.03))["speed"].sources == ["c"]


def test_each_stride_of_a_leg_comes_once_and_is_invalid_only_if_all_say_so(take):
    assert "stride" in take("a", stride(1))
    assert "stride" not in take("b", stride(1.1))
    assert "stride" not in take("a", stride(2, None))
    assert take("b", stride(2.1))["stride"].valid
    assert "stride" not in take("a", stride(3, None))
    assert not take("b", stride(3.1, None))["stride"].valid


def test_control_error_follows_the_combined_slope(take):
    take("a", stride(1, inclination_deg=4, inclination_sd_deg=1, control_error_deg=3))
    combined = take("c", stride(1, inclination_deg=5, inclination_sd_deg=1, control_error_deg=4))
    assert combined["inclination"].inclination_deg == pytest.approx(4.5)
    assert combined["control_error"].control_error_deg == pytest.approx(3.5)
    assert "inclination" not in take("b", stride(1))


def test_phase_stays_with_its_leg_and_never_runs_back_when_the_lead_changes(take):
    assert take("a", phase(1.00, 0.50))["phase"].sources == ["a"]
    assert take("b", phase(1.00, 0.45)) == {}
    right = take("c", phase(1.00, 0.99))["phase"]
    assert (right.side, right.phase) == ("right", 0.99)
    assert take("a", phase(1.02, None)) == {}
    assert take("b", phase(1.02, 0.47))["phase"].phase == 0.50
    assert take("b", phase(1.08, 0.53))["phase"].phase == 0.53
    assert not take("b", phase(1.10, None))["phase"].valid


def test_a_contact_comes_once_for_each_leg(take):
    assert take("b", event("initial_contact", 1.0))["event"].side == "left"
    assert take("a", event("initial_contact", 1.02)) == {}
    assert take("c", event("initial_contact", 1.05))["event"].side == "right"


def test_speed_is_zero_only_when_no_estimator_sees_steps(take):
    assert take("a", event("start", 0))["event"].event == "start"
    assert take("c", event("start", 0.5)) == {}
    take("c", stride(3))
    assert take("a", event("stop", 3.5)) == {}
    stopped = take("c", event("stop", 4))
    assert (stopped["event"].event, stopped["speed"].speed_m_s) == ("stop", 0)
    assert take("b", stride(4.1)) == {}
    assert take("b", stride(9))["speed"].speed_m_s == 1


def test_on_an_accelerating_belt_the_newest_stride_is_not_outvoted_by_older_ones(take):
    for second in range(1, 4):
        for name, end_s in (("b", second), ("c", second + 0.1), ("a", second + 0.6)):
            combined = take(name, stride(end_s, 0.5 * end_s))
    assert combined["speed"].set_aside is None
    assert combined["speed"].speed_m_s == pytest.approx(0.5 * 3.6, abs=0.01)


def test_through_a_turn_each_leg_in_turn_is_believed(take):
    for step, speed in enumerate([1.15, 1.15, 1.15, 1.15, 0.6, 0.58, 0.46, 1.15, 1.2]):
        assert take("ac"[step % 2], stride(1 + step / 2, speed))["speed"].speed_m_s == pytest.approx(speed, abs=0.02)


@pytest.mark.parametrize("wrong", [[1.6] * 6, [1.0, 1.6, 0.5, 1.7, 0.4, 1.5]], ids=["biased", "erratic"])
def test_a_leg_that_keeps_disagreeing_is_set_aside_although_it_is_the_newest(take, wrong):
    for second, speed in enumerate(wrong, 1):
        take("a", stride(second))
        take("b", stride(second))
        combined = take("c", stride(second + 0.5, speed))
        if second > 2:
            assert "speed" not in combined
            assert (combined["stride"].speed_m_s, combined["stride"].set_aside) == (pytest.approx(1), ["c"])
