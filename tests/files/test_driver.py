"""The `file` driver, as the live service uses it."""

import time

import numpy as np
import pytest

from gaitstream.errors import DeviceError, InputError
from gaitstream.samples import Samples
from gaitstream_drivers.file.driver import FileDriver, FileSettings
from tests.support.recordings import feeds, record, rig_of
from tests.support.tables import lines, save

TIME_S = 100 + np.arange(30) / 100


class Collector:
    def __init__(self):
        self.blocks, self.ages_s, self.offsets_s = [], [], set()

    def start(self, rate_hz, **_):
        self.rate_hz = rate_hz

    def deliver(self, samples, arrived_s):
        self.blocks.append(samples)
        self.ages_s.append(time.monotonic() - arrived_s)
        self.offsets_s.add(round(arrived_s - samples.time_s[-1], 6))


def strain(level):
    return Samples(("strain_v",), TIME_S, level + TIME_S[:, None] - 100)


@pytest.fixture
def recording(tmp_path):
    rig = rig_of({"name": "lab", "sensors": {name: {"driver": "file", "path": "x.csv"} for name in "ab"}})
    return record(tmp_path / "run.mcap", rig, feeds("a", strain(1)) + feeds("b", strain(2)))


async def test_a_table_and_a_recording_play_in_step_and_never_early(recording, tmp_path):
    table = save(tmp_path / "a.csv", lines(np.column_stack((TIME_S * 1000, strain(3).values)), ["t (ms)", "strain"]))
    sinks = {"table": Collector(), "recording": Collector()}
    began_s = time.monotonic()
    await FileDriver({"table": FileSettings(path=table), "recording": FileSettings(path=recording, sensor="b")}).run(
        sinks
    )
    assert time.monotonic() - began_s >= np.ptp(TIME_S)
    assert np.ptp([*sinks["table"].offsets_s, *sinks["recording"].offsets_s]) < 1e-5
    for sink, level in zip(sinks.values(), (3, 2), strict=True):
        assert sink.rate_hz == pytest.approx(100)
        assert min(sink.ages_s) > -1e-6
        np.testing.assert_allclose(Samples.join(sink.blocks).values, strain(level).values)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({}, "holds the sensors a, b"), ({"sensor": "c"}, "no sensor 'c'"), ({"path": "absent.csv"}, "no such file")],
)
async def test_a_mistake_ends_the_run(keys, cause, recording):
    with pytest.raises(DeviceError, match=cause) as raised:
        await FileDriver({"a": FileSettings(**{"path": recording, **keys})}).run({"a": Collector()})
    assert raised.value.permanent


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"path": "run.mcap", "rate_hz": 100}, "remove rate_hz"),
        ({"columns": ["time", "accx"]}, "did you mean 'acc_x'"),
        ({"columns": ["time", "Time"]}, "named twice"),
        ({"columns": "time"}, "write a list"),
        ({"scale": {"gyro": 2}}, "did you mean 'gyr'"),
        ({"scale": {"acc": 0}}, "cannot be 0"),
    ],
)
def test_mistakes_in_the_rig(keys, cause):
    with pytest.raises(InputError, match=cause):
        rig_of({"name": "lab", "sensors": {"a": {"driver": "file", "path": "a.csv", **keys}}})
