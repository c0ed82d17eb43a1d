import numpy as np
import pytest

from gaitstream.channels import BELT_SPEED
from gaitstream.messages import SensorStatus
from gaitstream.report import bookkeeping
from gaitstream.report.losses import SensorLosses
from gaitstream.report.study import run_study
from gaitstream.samples import Samples
from gaitstream.steps import Health
from tests.support.lab import shank_rig, walk
from tests.support.recordings import feeds, record, rig_of
from tests.support.reporting import rows_of


@pytest.mark.parametrize("block_size", [1, 777, 10_000])
def test_losses_are_the_same_for_any_blocks(block_size):
    time_s = np.delete(np.arange(5000) / 100, [7, 2048, 2049, *range(4900, 4950)])
    samples, losses = Samples(("acc_x",), time_s, np.ones((len(time_s), 1))), SensorLosses()
    samples.values[[10, 3000]] = np.nan
    for first in range(0, len(samples), block_size):
        losses.add(samples[first : first + block_size])
    losses.settle()
    assert (losses.samples, losses.missing, losses.gaps, losses.not_finite) == (4947, 53, 3, 2)
    assert (losses.longest_gap_s, losses.rate_hz, losses.missing_percent) == pytest.approx((0.51, 100, 1.06))


def test_a_run_with_a_gap_an_absent_sensor_and_a_treadmill_that_goes_silent(tmp_path):
    shank = walk("left", 30)
    shank = shank[(shank.time_s < 19.995) | (shank.time_s > 20.195)]
    belt = Samples((BELT_SPEED,), np.arange(12.0), np.full((12, 1), 1.2))
    document = shank_rig({name: {"driver": "file", "path": "absent.csv"} for name in ("left", "right")})
    document["sensors"]["belt"] = {"driver": "file", "path": "absent.csv"}
    steps = [*feeds("left", shank), *feeds("belt", belt), (13.0, Health("belt", 13.0, False))]
    status = SensorStatus(known_at_s=30, state="streaming", bad_frames=4, reconnects=1)
    path = record(tmp_path / "run.mcap", rig_of(document), steps, messages=[("gaitstream/lab/sensor/left", status)])
    study = run_study([path])

    samples, live = bookkeeping.sensors(study)
    assert [(row["Sensor"], row["Missing"], row["Longest gap (s)"]) for row in rows_of(samples)] == [
        ("left", "20", "0.210"),
        ("right", "–", "–"),
        ("belt", "–", "–"),
    ]
    assert [(row["Bad frames"], row["Reconnects"]) for row in rows_of(live)] == [("4", "1")]
    reasons = {row["Reason"]: row for row in rows_of(bookkeeping.strides(study)[1])}
    assert float(reasons["gap in samples"]["First at (s)"]) == pytest.approx(19.6, abs=1)
    assert any("right found no valid stride" in note for note in study.warnings)
    (condition,) = study.conditions
    assert [(span.start_s, span.end_s) for span in condition.spans] == [(3, 13)]
