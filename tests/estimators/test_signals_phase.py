"""Gait phase, from a pitch rate whose phase is known exactly."""

import numpy as np
import pytest

from gaitstream.estimators.signals import phase

TIME_S = np.arange(1400) / 100


def followed(rate_hz, time_s=TIME_S, halt_s=None):
    """Each message, and the true phase at its time. Landings are told 30 ms late."""
    true = np.cumsum(np.broadcast_to(rate_hz, time_s.shape)) * (time_s[1] - time_s[0])
    pitch_rad_s = np.gradient(0.5 * np.sin(2 * np.pi * true) - 0.2 * np.sin(4 * np.pi * true + 1), time_s)
    landings_s = list(np.interp(np.arange(1, true[-1]), true, time_s))
    states, messages, truth = np.zeros(1, phase.PHASE), [], []
    state, teller = states[0], phase.PhaseTeller(states)
    for at_s, rate_rad_s, true_phase in zip(time_s, pitch_rad_s, true, strict=True):
        if landings_s and at_s > landings_s[0] + 0.03:
            phase.contact(state, landings_s.pop(0))
        if at_s == halt_s:
            phase.halt(state)
        if phase.advance(state, at_s, rate_rad_s):
            messages.append(teller.message(at_s))
            truth.append(true_phase)
    return messages, np.array(truth)


def errors(messages, truth):
    return np.array(
        [(each.phase - true + 0.5) % 1 - 0.5 for each, true in zip(messages, truth, strict=True) if each.valid]
    )


def test_steady_phase_is_valid_from_the_second_landing():
    messages, truth = followed(0.9)
    assert [each.valid for each in messages] == pytest.approx(truth > 2.03, abs=0.5)
    assert np.abs(errors(messages, truth)).max() < 0.01
    assert messages[-1].rate_hz == pytest.approx(0.9, rel=0.01)
    assert messages[0].phase is None


@pytest.mark.parametrize("later_hz", [0.75, 1.1])
def test_a_change_of_cadence_shows_within_the_stride_and_phase_never_falls(later_hz):
    messages, truth = followed(np.where(TIME_S < 6.7, 0.9, later_hz))
    assert np.abs(errors(messages, truth)).max() < 0.06  # the last stride's time alone would be 0.17 off
    steps = np.diff([each.phase for each in messages if each.valid]) % 1
    assert 0 < steps.min() <= steps.max() < 0.06


def test_phase_turns_invalid_when_the_leg_stops():
    messages, _ = followed(np.where(TIME_S < 7, 0.9, 0))
    assert max(each.time_s for each in messages if each.valid) == pytest.approx(7.4, abs=0.4)


def test_after_a_halt_two_landings_are_needed_again():
    messages, _ = followed(1.0, halt_s=5.5)
    invalid_s = [each.time_s for each in messages if each.time_s > 3 and not each.valid]
    assert (invalid_s[0], invalid_s[-1]) == pytest.approx((5.5, 7.02), abs=0.03)


@pytest.mark.parametrize("rate_hz", [50, 60, 128, 1000])
def test_fifty_messages_a_second_at_any_sample_rate(rate_hz):
    messages, _ = followed(1.0, 1.8e9 + np.arange(4 * rate_hz) / rate_hz)
    assert len(messages) == pytest.approx(200, abs=1)
