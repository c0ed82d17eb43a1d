"""Device time to the timeline, in virtual time."""

import numpy as np
import pytest

from gaitstream.channels import ACC
from gaitstream.counters import SensorCounters
from gaitstream.samples import Samples
from gaitstream.service.feed import SensorFeed

LINK_DELAY_S = 0.002


def samples(true_s, device_s):
    """The first channel carries the true time, so that a test can tell where each sample belongs."""
    return Samples(ACC, np.array(device_s, float), np.column_stack([true_s] * 3))


def play(feed, true_s, device_s, burst_s=0.016, stall=(0, 0), seed=0):
    """Returns the timeline's times, the true ones, and the true times of the samples that follow a break."""
    sent_s = np.ceil(true_s / burst_s) * burst_s
    sent_s[(stall[0] < sent_s) & (sent_s < stall[1])] = stall[1]
    starts = np.flatnonzero(np.diff(sent_s, prepend=-1))
    delays_s = LINK_DELAY_S + np.random.default_rng(seed).exponential(0.001, len(starts))
    whole, pieces = samples(true_s, device_s), []
    for start, end, delay_s in zip(starts, [*starts[1:], len(true_s)], delays_s, strict=True):
        feed.deliver(whole[start:end], sent_s[start] + delay_s)
        pieces += feed.drain()
    feed.watch(true_s[-1])
    if not pieces:
        return np.empty(0), np.empty(0), []
    joined = Samples.join([block for _, block in pieces])
    return joined.time_s, joined.values[:, 0], [block.values[0, 0] for broken, block in pieces if broken]


def started(rate_hz=100, **keys):
    feed = SensorFeed("s", SensorCounters(), origin_s=0)
    feed.start(rate_hz, **keys)
    return feed


def grid(duration_s, rate_hz=100, start_s=0.0):
    return start_s + np.arange(1, duration_s * rate_hz) / rate_hz


@pytest.mark.parametrize(("ppm", "burst_s"), [(100, 0.045), (-100, 0.016)])
def test_drifting_clocks_stay_within_a_millisecond_for_an_hour(ppm, burst_s):
    device_s = grid(3600)
    feed = started()
    time_s, true_s, breaks = play(feed, device_s / (1 + ppm * 1e-6), device_s + 1234.5, burst_s)
    assert np.abs(time_s - true_s - LINK_DELAY_S)[true_s > 120].max() < 0.001
    assert (len(time_s), breaks, feed.counters.lost_samples) == (len(device_s), [], 0)
    assert feed.counters.drift_ppm == pytest.approx(ppm, abs=5)


@pytest.mark.parametrize("stall", [(0.05, 0.3), (0.3, 0.55), (1.0, 1.25), (9.0, 9.25)])
def test_bursts_and_a_stall_leave_the_steps_even(stall):
    true_s = grid(20)
    time_s, _, breaks = play(started(), true_s, true_s, 0.045, stall)
    assert (len(time_s), breaks) == (len(true_s), [])
    assert np.diff(time_s) == pytest.approx(0.01, rel=0.003)


@pytest.mark.parametrize("factor", [1.007, 0.993, 1.25, 0.75])
def test_without_a_clock_the_real_rate_is_found(factor):
    feed, count_s = started(has_clock=False), grid(30)
    time_s, true_s, breaks = play(feed, count_s / factor, count_s, 0.045)
    assert (len(time_s), breaks) == (len(count_s), [])
    assert np.diff(time_s[::100]) == pytest.approx(np.diff(true_s[::100]), rel=0.01)
    assert feed.counters.rate_hz == pytest.approx(100 * factor, rel=0.001)


@pytest.mark.parametrize("factor", [1.007, 0.993])
def test_a_clock_that_is_a_little_off_is_followed(factor):
    feed, device_s = started(), grid(120)
    time_s, true_s, breaks = play(feed, device_s / factor, device_s)
    assert breaks == []
    assert np.abs(time_s - true_s)[true_s > 60].max() < 0.005


@pytest.mark.parametrize("factor", [1.25, 0.75, 1000])
def test_a_clock_that_is_far_off_is_refused(factor):
    feed, true_s = started(), grid(10)
    time_s, _, _ = play(feed, true_s, true_s * factor)
    assert len(time_s) == 0
    assert feed.counters.state == "failed"
    assert "of real time" in feed.counters.reason


@pytest.mark.parametrize("jump_s", [-5.003, -0.5, 0.5, 1e6])
def test_a_jump_is_a_break_and_output_resumes(jump_s):
    true_s = grid(10)
    time_s, true_s, breaks = play(started(), true_s, true_s + jump_s * (true_s > 5))
    assert breaks == [pytest.approx(5, abs=0.05)]
    assert np.all(np.diff(time_s) > 0)
    assert np.abs(time_s - true_s).max() < 0.02
    assert true_s[-1] > 9.9


def test_time_that_a_device_lost_is_made_up():
    count_s = grid(12)
    time_s, true_s, breaks = play(started(has_clock=False), count_s + 0.5 * (count_s > 5), count_s)
    assert len(breaks) == 1
    assert np.abs(time_s - true_s)[true_s > 8].max() < 0.02


def test_packets_sent_again_after_a_reconnect_are_counted_and_dropped():
    feed, first_s, second_s = started(), grid(3), grid(3, start_s=2.99)
    play(feed, first_s, first_s)
    feed.start(100)
    feed.deliver(samples(first_s[-20:], first_s[-20:]), 3.0)
    _, true_s, _ = play(feed, second_s, second_s)
    assert feed.counters.repeated_samples == 20
    assert true_s.min() > first_s[-1]


def test_missing_samples_are_counted_by_the_real_period():
    feed, true_s = started(rate_hz=100), np.delete(grid(10, rate_hz=80), [200, 300, 301, 302])
    play(feed, true_s, true_s)
    assert feed.counters.lost_samples == 4
    assert feed.counters.rate_hz == pytest.approx(80, rel=0.001)


def test_silence_is_noticed_within_half_a_second_but_a_stall_is_not():
    feed, true_s = started(), grid(2)
    play(feed, true_s, true_s)
    feed.watch(2.3)
    assert feed.counters.state == "streaming"
    feed.watch(2.4)
    assert feed.counters.state == "stale"
    play(feed, true_s + 2.5, true_s + 2.5)
    assert feed.counters.state == "streaming"


def test_frozen_values_are_noticed_within_half_a_second():
    feed, states = started(), {}
    for tick in range(400):
        feed.deliver(samples([1.0 if 100 <= tick < 300 else tick / 100], [tick / 100]), tick / 100)
        states[tick] = feed.counters.state
    assert [states[tick] for tick in (110, 140, 299, 301)] == ["streaming", "stale", "stale", "streaming"]


def test_times_that_are_not_numbers_cost_only_their_samples():
    feed, true_s = started(), grid(3)
    device_s = true_s.copy()
    device_s[[100, 150]] = np.nan, np.inf
    time_s, _, breaks = play(feed, true_s, device_s)
    assert (len(time_s), breaks, feed.counters.bad_frames) == (len(true_s) - 2, [], 2)
