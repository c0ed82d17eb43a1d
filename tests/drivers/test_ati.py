import numpy as np
import pytest
from pydantic import ValidationError

from gaitstream.channels import ANKLE_MOMENT, FORCE_Z
from gaitstream_drivers.ati_netft import controller, protocol
from gaitstream_drivers.ati_netft.driver import AtiNetFtDriver, AtiNetFtSettings
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.protocols.wrench import WrenchFrame
from tests.support.devices import capture, emulated, failure, first_samples, make, swaying
from tests.support.parts import free_port

BOTH = (FORCE_Z, ANKLE_MOMENT)


def decoder(rate_hz=None, zero=(0,) * 6, **frame):
    configuration = protocol.Configuration(1000, 100, rate_hz)
    return protocol.RdtDecoder(BOTH, configuration, WrenchFrame(**frame).transform(), np.array(zero), Unwrapper(2**32))


def page(**tags):
    tags = {"cfgcpf": 1000, "cfgcpt": 1000, "scfgfu": "N", "scfgtu": "Nm", **tags}
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items())


def test_the_example_record_decodes_and_is_refused_as_saturated():
    (record,) = capture("ati-rdt-example", "wired")
    assert protocol.RECORD.unpack(record) == (4294967295, 2147483648, 0x80020000, -1, 2, -3, 4, -5, 6)
    box = decoder()
    assert box.feed(record) is None and "saturated" in box.trouble
    samples = box.feed(record[:8] + bytes(4) + record[12:])
    assert (samples.time_s[0], *samples.values[0]) == pytest.approx((2147483648 / 7000, -0.003, 0.05))
    assert box.trouble is None


def test_the_serial_controllers_records_decode():
    binary, text = capture("ati-controller-records", "wired")
    assert controller.binary_record(binary) == (0, (-109, -104, -407, -69, 6, -37))
    assert controller.ascii_record(text) == (0, (-102, -99, -225, -20, 39, -39))
    for read, data in ((controller.binary_record, binary[:12]), (controller.ascii_record, b"0, 1")):
        with pytest.raises(ValueError, match="record has"):
            read(data)


def test_the_transform_gives_the_published_calibration_example():
    wrench = [-4.286, 13.974, -1298.647, -0.9588, 0.5402, -2.1858]
    moved = WrenchFrame(origin_m=(0, 0, 0.02), turn_deg=(45, 0, 0)).transform() @ wrench
    assert moved == pytest.approx([-4.286, -908.401, -928.163, -0.6793, -1.1030, -1.9881], abs=0.001)


def test_a_push_in_front_of_the_ankle_is_a_plantarflexion_moment():
    box = decoder(zero=(0, 0, -20, 0, 0, 0), signs=(1, 1, -1, 1, 1, 1), origin_m=(-0.1, 0, 0.08))
    assert box.feed(protocol.RECORD.pack(1, 0, 0, 0, 0, -520_000, 0, 0, 0)).values[0] == pytest.approx([500, 50])


def test_a_datagram_may_hold_many_records_and_a_fast_stream_is_thinned():
    box = decoder(rate_hz=7000)
    samples = box.feed(b"".join(protocol.RECORD.pack(n, n, 0x80010000, *[0] * 6) for n in range(1, 36)))
    assert box.rate_hz == 1000 and samples.time_s == pytest.approx([0.001, 0.002, 0.003, 0.004, 0.005])


@pytest.mark.parametrize(
    "force, torque, n, nm", [("N", "N-m", 1, 1), ("lbf", "lbf-in", 4.448222, 0.1129848), ("kN", "Nmm", 1000, 0.001)]
)
def test_the_units_are_read(force, torque, n, nm):
    configuration = protocol.Configuration.parse(page(scfgfu=force, scfgtu=torque))
    assert (1000 / configuration.counts_per_n, 1000 / configuration.counts_per_nm) == pytest.approx((n, nm))


@pytest.mark.parametrize("text", ["<html></html>", page(scfgfu="stone"), page(cfgcpf=0), page(cfgcpt="nan")])
def test_a_page_that_leaves_the_units_in_doubt_is_refused(text):
    with pytest.raises(ValueError):
        protocol.Configuration.parse(text)


async def test_a_box_in_pounds_gives_force_and_moment_in_si_units():
    async with emulated(AtiNetFtDriver, [swaying(BOTH, offset=80)]) as (keys,):
        samples = await first_samples(make(AtiNetFtDriver, **keys))
        assert "cannot read http://127.0.0.1" in str(
            await failure(make(AtiNetFtDriver, **keys | {"http_port": free_port()}))
        )
    assert samples.channels == BOTH and samples.values[0] == pytest.approx([80, 80.1], abs=0.06)


def test_half_a_calibration_is_refused():
    with pytest.raises(ValidationError, match="give both"):
        AtiNetFtSettings(host="box", counts_per_n=10)
