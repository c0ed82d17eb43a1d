"""What users of such devices report, tried on every driver in virtual time."""

import gc
import random
import tracemalloc
from functools import cache, partial

import numpy as np
import pytest

from gaitstream.driver import Samples
from gaitstream.driver.registry import driver_names
from gaitstream.service import devices
from tests.conformance.bench import SPEED_M_S, in_bursts, run, walk
from tests.conformance.case import all_cases

CASES = all_cases()
WALK_S = 13.0
TROUBLE_S = 7.3


def cases(applies=lambda case: True, pairings=False):
    chosen = [case for case in CASES if applies(case) and (pairings or not case.is_pairing)]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case.name)


@cache
def smooth(case):
    return run(case, WALK_S, pace=lambda due_s: due_s).heard


def rows(heard, from_s=0.0, to_s=np.inf):
    samples = heard.samples()
    return [row.tobytes() for row in samples.values[(samples.time_s >= from_s) & (samples.time_s < to_s)]]


def missing_rows(case, heard):
    kept = set(rows(heard))
    return sum(row not in kept for row in rows(smooth(case), 5, WALK_S - 1))


def assert_same_strides(case, heard, *, contact_s=0.006, speed_share=0.005):
    expected = [stride for stride in smooth(case).strides() if 5 < stride.end_s < WALK_S - 1]
    strides = heard.strides()
    assert len(expected) >= 4
    for wanted in expected:
        stride = min(strides, key=lambda stride: abs(stride.end_s - wanted.end_s))
        assert stride.initial_contact_s == pytest.approx(wanted.initial_contact_s, abs=contact_s)
        if wanted.speed_m_s is not None:
            assert stride.speed_m_s == pytest.approx(wanted.speed_m_s, rel=speed_share)
        assert stride.inclination_deg == pytest.approx(wanted.inclination_deg, abs=0.5)


def assert_resumed(case, heard, broken_s):
    assert heard.counters.state == "streaming"
    assert (np.diff(heard.samples().time_s) > 0).all()
    assert set(rows(heard, broken_s + 3, WALK_S - 0.5)) & set(rows(smooth(case), broken_s + 2))
    if case.estimator:
        strides = heard.strides()
        if case.companion:  # which carries the strides through the gap
            broken_s = heard.stretches()[-1].time_s[0]
        assert not [stride for stride in strides if stride.start_s < broken_s - 0.05 < broken_s + 0.05 < stride.end_s]
        assert strides[-1].start_s > broken_s


def test_every_driver_has_a_case():
    assert {case.driver for case in CASES} >= set(driver_names()) - {"file"}


@cases(pairings=True)
def test_smooth_delivery_loses_nothing_and_gives_the_walkers_speed(case):
    heard = smooth(case)
    counters = heard.counters
    assert (counters.state, counters.lost_samples, counters.bad_frames, counters.reconnects) == ("streaming", 0, 0, 0)
    assert len(heard.strides()) >= 4 or not case.estimator
    if speeds := [stride.speed_m_s for stride in heard.strides() if stride.speed_m_s is not None]:
        assert np.median(speeds) == pytest.approx(SPEED_M_S, rel=case.speed_tolerance)


@cases(lambda case: case.estimator, pairings=True)
@pytest.mark.parametrize("every_s", [0.016, 0.045])
def test_bursts_and_a_stall_give_the_same_strides(case, every_s):
    heard = run(case, WALK_S, pace=in_bursts(every_s, stall_at_s=TROUBLE_S)).heard
    assert len(heard.stretches()) == 1
    assert missing_rows(case, heard) == 0
    assert_same_strides(case, heard)


@cases(lambda case: case.slow_options is not None)
def test_two_clocks_stay_aligned_for_an_hour(case, monkeypatch):
    monkeypatch.setattr(devices, "WATCH_EVERY_S", 60)
    first = walk(case.source)[0]
    time_s = np.arange(0, 3700, 0.1)
    source = [Samples(first.channels, time_s, first.values[np.arange(len(time_s)) % len(first)])]
    errors_s = {"s0": {}, "s1": {}}
    delay_s = partial(random.Random(1).uniform, 0.001, 0.006)

    async def script(bench):
        played = dict(
            zip(errors_s, (each for wire in bench.wires.values() for each in wire.device.playbacks), strict=True)
        )

        def compare(name, block):
            taken_s = played[name].next_due_s - 1 / played[name].rate_hz
            if block.time_s[-1] - taken_s > -0.05:  # else the protocol waits for more before it trusts the last one
                errors_s[name][taken_s] = block.time_s[-1] - taken_s

        await bench.until(10)
        bench.heard.on_block = compare
        # To keep the hour short, 13 samples travel together, as promptly as the promptest of them would have alone.
        for wire in bench.wires.values():
            wire.pace = lambda due_s: due_s + 1.2 + min(delay_s() for _ in range(13))

    options = {**case.slow_options, "clock_ppm": "100,-100"}
    case = case.with_keys(**case.slow_keys)
    heard = run(case, 3600, script, sources=[source, source], pace=lambda due_s: due_s + delay_s(), **options).heard
    at_s = np.arange(10, 3600)
    fast, slow = (np.interp(at_s, list(errors), list(errors.values())) for errors in errors_s.values())
    assert min(len(errors) for errors in errors_s.values()) > 2500
    assert np.abs(fast - slow).max() < 0.002
    assert [each.drift_ppm for each in heard.all_counters.sensors.values()] == pytest.approx([100, -100], abs=10)


@cases(lambda case: case.estimator)
@pytest.mark.parametrize("share", [-0.007, 0.25])
def test_another_real_rate_gives_the_right_speed_or_a_refusal(case, share):
    heard = run(case, WALK_S, pace=in_bursts(0.016), clock_ppm=share * 1e6).heard
    if share > 0.1 and heard.counters.state == "failed":
        assert "rate" in heard.counters.reason
        assert not heard.strides()
        return
    assert heard.counters.rate_hz == pytest.approx(smooth(case).counters.rate_hz * (1 + share), rel=0.002)
    assert_same_strides(case, heard, contact_s=0.03, speed_share=0.03)
    expected = smooth(case).strides()[-4:]
    if expected[0].speed_m_s is not None:  # each stride is sampled anew; a mean is finer
        mean_m_s = np.mean([stride.speed_m_s for stride in heard.strides()[-4:]])
        assert mean_m_s == pytest.approx(np.mean([stride.speed_m_s for stride in expected]), rel=0.005)


@cases(lambda case: case.wrap_s)
def test_a_wrap_changes_nothing(case):
    heard = run(case, WALK_S, clock_start_s=round(case.wrap_s - TROUBLE_S, 1)).heard
    assert (len(heard.stretches()), heard.counters.lost_samples) == (1, 0)
    assert_same_strides(case, heard)


@cases(lambda case: case.has_clock)
@pytest.mark.parametrize("jump_s", [-0.5, -100 - TROUBLE_S, 30], ids=["back", "restart", "forward"])
def test_no_stride_spans_a_jump_of_the_clock(case, jump_s):
    async def script(bench):
        await bench.until(TROUBLE_S)
        bench.wire.device.playbacks[0].clock_start_s += jump_s + 0.1

    heard = run(case, WALK_S + 2, script, clock_start_s=100).heard
    assert len(heard.stretches()) == 2
    assert_resumed(case, heard, TROUBLE_S)


@cases()
def test_a_replugged_device_is_configured_again(case):
    async def script(bench):
        await bench.until(6)
        await bench.unplug()
        await bench.until(7)
        assert bench.heard.counters.state == "failed"
        await bench.plug_in()

    heard = run(case, WALK_S + 4, script).heard
    assert heard.counters.reconnects == 1
    assert heard.counters.rate_hz == pytest.approx(smooth(case).counters.rate_hz, rel=0.01)
    assert_resumed(case, heard, 6.5)


@cases(lambda case: case.has_clock)
def test_packets_that_come_twice_after_a_reconnect_are_counted_and_dropped(case):
    sent, repeated = [], []

    async def script(bench):
        wire, to_reads = bench.wire, bench.wire.tamper

        def keep(packets):
            sent.extend(packets)
            return to_reads(packets)

        def repeat(packets):
            if wire.link and (wire.link._listener or not wire.requests) and not repeated:
                repeated.extend(sent[-5 - case.opening_packets :])
                return to_reads(repeated + packets)
            return to_reads(packets)

        await bench.until(5)
        wire.tamper = keep
        await bench.until(6)
        wire.cut()
        wire.tamper = repeat

    heard = run(case, WALK_S + 2, script).heard
    assert 5 <= heard.counters.repeated_samples <= 5 * case.samples_per_packet
    assert len(rows(heard, 5, 9)) < len(rows(smooth(case), 5, 9))
    assert_resumed(case, heard, 6.1)


def lose(packet, at):
    return packet[:at] + packet[at + 1 :]


def flip(packet, at):
    return packet[:at] + bytes([packet[at] ^ 0x10]) + packet[at + 1 :]


@cases(lambda case: case.estimator)
@pytest.mark.parametrize("damage", [lose, flip])
def test_a_damaged_byte_costs_only_its_frame(case, damage):
    damaged = []

    async def script(bench):
        to_reads, count = bench.wire.tamper, iter(range(10**9))

        def spoil(packet):
            if next(count) % 7:
                return packet
            damaged.append(packet)
            return damage(packet, len(damaged) % len(packet))

        await bench.until(5.5)
        bench.wire.tamper = lambda packets: to_reads([spoil(packet) for packet in packets])
        await bench.until(WALK_S - 1.5)
        bench.wire.tamper = to_reads

    heard = run(case, WALK_S, script).heard
    assert (heard.counters.state, heard.counters.reconnects) == ("streaming", 0)
    assert 0 < missing_rows(case, heard) <= len(damaged) * case.samples_per_packet
    if case.has_checksum:
        assert set(rows(heard, 5, WALK_S - 1)) <= set(rows(smooth(case)))
        assert 0.8 * len(damaged) <= heard.counters.bad_frames <= len(damaged)


@cases(lambda case: case.is_stream)
def test_reads_may_split_anywhere_and_hold_replies(case):
    cuts = random.Random(2)

    async def script(bench):
        def mix(packets):
            data = b"".join(packet + cuts.choice([b"", b"", *bench.wire.replies[-2:]]) for packet in packets)
            ends = sorted(cuts.choices(range(len(data) + 1), k=6))
            return [data[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True)]

        await bench.until(4)
        bench.wire.tamper = mix

    heard = run(case, WALK_S, script).heard
    assert rows(heard, 5, WALK_S - 1)[2:-2] and missing_rows(case, heard) == 0
    assert (heard.counters.bad_frames, heard.counters.lost_samples, heard.counters.reconnects) == (0, 0, 0)


def at_twice_the_baud(data):
    """What a receiver makes of a line that is half as fast as it expects."""
    line = [bit for byte in data for bit in (0, *(byte >> place & 1 for place in range(8)), 1) for _ in range(2)]
    heard, at = bytearray(), 0
    while at + 10 <= len(line):
        if line[at]:
            at += 1
        else:
            heard.append(sum(bit << place for place, bit in enumerate(line[at + 1 : at + 9])))
            at += 10
    return bytes(heard)


def unheard(wire):
    wire.deaf, wire.tamper = True, lambda packets: []


@cases()
def test_random_bytes_name_the_cause_in_flat_memory(case):
    noise, used = random.Random(3), []

    async def script(bench):
        for tick in range(400):
            await bench.until(tick * 0.05)
            bench.wire.to_host(noise.randbytes(500))
            if tick == 200:
                tracemalloc.start()
        gc.collect()
        used.append(tracemalloc.get_traced_memory()[0])

    try:
        bench = run(case, 20, script, prepare=unheard, pace=in_bursts(60))
    finally:
        tracemalloc.stop()
    counters = bench.heard.counters
    assert (counters.state, counters.samples, bench.mistake.done()) == ("failed", 0, False)
    assert "make no sense" in counters.reason
    assert used[0] < 40_000  # of the 100 kB that came meanwhile


@cases(lambda case: case.is_stream)
def test_a_wrong_baud_rate_is_named(case):
    garbage = []

    async def script(bench):
        await bench.until(4)
        bench.wire.tamper = lambda packets: garbage.append(at_twice_the_baud(b"".join(packets))) or []
        await bench.until(4.5)
        unheard(bench.wire)
        garbage.append(bench.heard.counters.samples)
        for tick in range(240):
            await bench.until(4.5 + tick * 0.05)
            bench.wire.to_host(garbage[tick % (len(garbage) - 1)])

    counters = run(case, 16.5, script).heard.counters
    assert (counters.state, counters.samples) == ("failed", garbage[-1])
    assert "make no sense" in counters.reason


@cases()
def test_a_silent_link_is_named_and_leaves_the_processor_idle(case, monkeypatch):
    monkeypatch.setattr(devices, "WATCH_EVERY_S", 60)
    bench = run(case, 30, prepare=unheard, pace=in_bursts(60))
    assert bench.heard.counters.state == "failed"
    assert "silent" in bench.heard.counters.reason
    assert bench.time.wake_ups < 30 * 10
