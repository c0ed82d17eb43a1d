import math
import struct

import numpy as np
import pytest

from gaitstream.channels import ACC, ACC_CLIPPED, GRAVITY_M_S2, GYR, GYR_CLIPPED
from gaitstream.driver import InputError
from gaitstream_drivers.inertia_link import protocol
from gaitstream_drivers.inertia_link.driver import InertiaLinkDriver, InertiaLinkSettings
from tests.conformance.bench import run
from tests.conformance.cases_wired import INERTIA_LINK, INERTIA_LINK_WIRELESS
from tests.support.devices import capture, swaying


def replies(framer, pieces):
    return [reply for piece in pieces for reply in framer.replies(piece)]


def record(index):
    return struct.pack(">B6fI", 0xC2, *np.random.default_rng(index).normal(size=6), index * 196_608)


def wired(reply):
    return reply + sum(reply).to_bytes(2)


def wireless(reply):
    body = bytes([7, 0, 0, 95, len(reply) + 1, 0]) + reply
    return b"\xaa" + body + b"\x26\xd4" + sum(body).to_bytes(2)


def test_the_wireless_capture_yields_its_two_good_frames_however_it_is_split():
    lines = capture("gx2-wireless-stream", "wired")
    data = b"".join(lines)
    in_two = [[data[:cut], data[cut:]] for cut in range(len(data))]
    in_reads = [[data[start : start + size] for start in range(0, len(data), size)] for size in range(1, len(data))]
    for pieces in in_two + in_reads:
        assert replies(protocol.WirelessFramer(), pieces) == [(95, lines[2][7:-4]), (95, lines[4][7:-4])]


def test_the_wireless_capture_decodes():
    (_, started), (_, measured) = protocol.WirelessFramer().replies(b"".join(capture("gx2-wireless-stream", "wired")))
    assert protocol.answers(protocol.STREAM, started) and int.from_bytes(started[2:]) == 1591127737
    samples = protocol.RecordDecoder().decode([started, measured])
    assert samples.time_s * protocol.TIMER_HZ == pytest.approx([1591520953], abs=0.01)
    assert samples.select(ACC)[0] / GRAVITY_M_S2 == pytest.approx([0.98420, 0.03649, -0.07558], abs=6e-6)
    assert samples.select(GYR)[0] == pytest.approx([-0.00915, -0.02853, -0.00669], abs=6e-6)


def test_the_capture_with_a_wrap_decodes_to_even_steps():
    samples = protocol.RecordDecoder().decode(capture("gx2-cc-payloads-timer-wrap", "wired"))
    ticks = np.rint(samples.time_s * protocol.TIMER_HZ)
    assert ticks[[0, 19, 20]].tolist() == [4168507913, 4291397513, 2**32 + 2984329]
    assert sorted(np.diff(ticks)) == [4_915_584] * 2 + [6_554_112] * 37
    assert samples.select(ACC)[0] / GRAVITY_M_S2 == pytest.approx([-0.03447, 0.99829, 0.02703], abs=6e-6)
    assert samples.select(GYR)[0] == pytest.approx([-0.00210, -0.02262, -0.00278], abs=6e-6)
    assert samples.select(ACC).std(axis=0).mean() / GRAVITY_M_S2 == pytest.approx(0.00024, rel=0.2)
    assert samples.select(GYR).std(axis=0).mean() == pytest.approx(0.0016, rel=0.2)


@pytest.mark.parametrize("framer, wrap", [(protocol.WiredFramer, wired), (protocol.WirelessFramer, wireless)])
def test_one_damaged_byte_costs_only_its_own_frame(framer, wrap):
    records = [record(index) for index in range(6)]
    before, frame, after = wrap(records[0]), wrap(records[1]), b"".join(map(wrap, records[2:]))
    for at in range(len(frame)):
        for replacement in [b"", *(bytes([value]) for value in range(256) if value != frame[at])]:
            found = [
                reply for _, reply in framer().replies(before + frame[:at] + replacement + frame[at + 1 :] + after)
            ]
            is_signal_quality = wrap is wireless and replacement and at in (36, 37)  # which the sum leaves out
            assert found == (records if is_signal_quality else [records[0], *records[2:]]), (at, replacement)


@pytest.mark.parametrize(
    "command, line",
    [
        (protocol.POLL, "AA 0B 00 00 5F 02 00 C2 01 2E"),
        (protocol.READ_DIVIDER, "AA 0B 00 00 5F 05 00 E5 00 FC A2 02 F2"),
        (protocol.STREAM, "AA 0B 00 00 5F 05 00 C4 C1 29 C2 02 DF"),
        (protocol.STOP, "AA 0B 00 00 5F 02 00 FA 01 66"),
    ],
)
def test_commands_are_wrapped_as_the_manual_says(command, line):
    assert protocol.addressed(command, 95) == bytes.fromhex(line)


def test_a_real_units_ranges_flag_clipping():
    decoder = protocol.RecordDecoder()
    decoder.ranges = protocol.Ranges.parse("       5g 300d/s")
    rows = [(0, 0, -1, 0, 0, 5), (0, -4.99, 0, 0, 0, 0), (0, 0, -1, math.radians(300), 0, 0)]
    samples = decoder.decode([struct.pack(">B6fI", 0xC2, *row, 0) for row in rows])
    assert samples.select((ACC_CLIPPED, GYR_CLIPPED)).tolist() == [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("case", [INERTIA_LINK, INERTIA_LINK_WIRELESS], ids=lambda case: case.name)
class TestOnTheBench:
    def test_the_rate_is_read_and_not_written(self, case):
        bench = run(case, 4, rate_hz=64)
        assert bench.heard.counters.rate_hz == pytest.approx(64, rel=0.002)
        assert not [request for request in bench.requests if b"\xe4\xc1\x29" in request]

    def test_a_wanted_rate_is_stored_although_the_first_write_fails(self, case):
        bench = run(case.with_keys(rate_hz=200), 4, rate_hz=12)
        assert bench.heard.counters.rate_hz == pytest.approx(200, rel=0.002)

    def test_the_ranges_are_read_from_the_unit(self, case):
        samples = run(case, 3, sources=[swaying(offset=6)], acc_range_g=5, gyr_range_deg_s=300).heard.samples()
        assert samples.select((ACC_CLIPPED, GYR_CLIPPED))[-1].tolist() == [0, 1]

    def test_a_unit_that_is_already_streaming_is_taken_over_and_left_stopped(self, case):
        devices = []
        counters = run(case, 4, prepare=lambda wire: devices.append(wire.device), streaming=True).heard.counters
        assert (counters.state, counters.lost_samples, counters.reconnects) == ("streaming", 0, 0)
        assert devices[0].next_due_s == math.inf


def test_two_nodes_share_a_port_and_keep_their_own_samples():
    heard = run(INERTIA_LINK_WIRELESS, 4, sources=[swaying(offset=1), swaying(offset=3)]).heard
    for name, offset in (("s0", 1), ("s1", 3)):
        assert heard.samples(name).values[:, 0] == pytest.approx(offset, abs=0.06)
        assert len(heard.samples(name)) > 200 and heard.all_counters.sensors[name].lost_samples == 0


def test_a_node_that_goes_off_is_named_and_started_again_while_the_other_streams():
    async def script(bench):
        station, other = bench.wire.device, bench.heard.all_counters.sensors["s1"]
        await bench.until(3)
        station.playbacks[1].stop()
        station.nodes = [95, 0]
        await bench.until(8)
        assert other.state == "failed" and "no answer from node 96" in other.reason
        station.nodes = [95, 96]

    heard = run(INERTIA_LINK_WIRELESS, 13, script, sources=[swaying(), swaying()]).heard
    assert (len(heard.stretches()), heard.counters.lost_samples, heard.counters.bad_frames) == (1, 0, 0)
    assert heard.all_counters.sensors["s1"].state == "streaming"


def test_a_wrong_node_and_a_missing_one_are_named():
    assert "no answer from node 7" in run(INERTIA_LINK_WIRELESS.with_keys(node=7), 4).heard.counters.reason
    assert "add node" in run(INERTIA_LINK_WIRELESS.with_keys(node=None), 4).heard.counters.reason


def test_more_than_the_base_stations_line_carries_is_refused():
    bench = run(INERTIA_LINK_WIRELESS.with_keys(baud=115200), 3, sources=[swaying(), swaying()], rate_hz=200)
    assert "carries 288 packets a second, but 400" in str(bench.mistake.result())


@pytest.mark.parametrize("nodes", [(None, None), (5, 5), (5, None)])
def test_sensors_on_one_port_need_their_own_nodes(nodes):
    with pytest.raises(InputError, match="its own node"):
        InertiaLinkDriver({name: InertiaLinkSettings(port="p", node=n) for name, n in zip("ab", nodes, strict=True)})
