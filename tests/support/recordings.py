"""Recordings of the simulated walker, written as the live service writes them but at full speed."""

from itertools import groupby
from pathlib import Path

import numpy as np

from gaitstream.counters import Counters
from gaitstream.recording.encoder import Encoder
from gaitstream.rig import build_rig
from gaitstream.samples import Samples
from gaitstream.service.pipeline import Pipeline
from gaitstream.steps import Feed

FLUSH_EVERY_S = 0.5
STARTED_UNIX_S = 1_700_000_000.0
ABOUT = {"run_id": "0123456789ab", "version": "0.1.0", "simulated": "true"}


def rig_of(document, folder=Path()):
    return build_rig(document, folder, "the test's rig")


def feeds(sensor, samples, block_s=0.1):
    """Timed steps that deliver the samples in blocks."""
    firsts = np.unique(np.floor(samples.time_s / block_s + 1e-6), return_index=True)[1]
    blocks = [samples[first:end] for first, end in zip(firsts, [*firsts[1:], None], strict=True)]
    return [(float(block.time_s[-1]), Feed({sensor: block})) for block in blocks]


def joined(blocks):
    return Samples.join(list(blocks))


def record(path, rig, timed_steps, *, leaves=(), messages=()):
    """Takes (time, step) pairs in any order. The rig's estimators publish `leaves`; `messages` are added at the end."""
    encoder, data = Encoder(rig, ABOUT, STARTED_UNIX_S), b""

    def publish(topic, message):
        encoder.add_json(topic, message.to_json(), message.known_at_s)

    pipeline = Pipeline(rig, publish, Counters(), leaves) if leaves else None
    data += encoder.take()
    for _, steps in groupby(sorted(timed_steps, key=lambda pair: pair[0]), lambda pair: pair[0] // FLUSH_EVERY_S):
        for time_s, step in steps:
            encoder.add_step(step, time_s)
            if pipeline:
                pipeline.apply(step)
        data += encoder.take()
    for topic, message in messages:
        publish(topic, message)
    path.write_bytes(data + encoder.take(last=True))
    return path
