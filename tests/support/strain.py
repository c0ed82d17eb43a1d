"""Strain signals and models for tests."""

import asyncio
import threading
from contextlib import contextmanager
from functools import cache
from queue import Queue

import numpy as np

from gaitstream.calibration.strain.conditions import Condition
from gaitstream.calibration.strain.fit import fit_model
from gaitstream.driver import Emulation
from gaitstream.driver.registry import load_driver
from gaitstream.estimators import Samples, Setup, create_estimator
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import recorded, valid_strides

PAPER_SLOPES_DEG = (-4.7, -2.9, 0.0, 2.9, 4.7)
RAMPS_DEG = {"down10": -10, "down7p5": -7.5, "level": 0, "up7p5": 7.5, "up10": 10}
LEFT_OUT_RAMPS = (["level"], ["down7p5", "up7p5"], ["down10", "up10"], ["down7p5", "level", "up7p5"])


def strain_of(*stages, seed=0, offset_deg=0.0, variation=1.0, **options):
    walker = Walker(stages, seed=seed, ankle_offset_deg=offset_deg, variation=variation)
    return Samples.join(list(walker.orthosis(block_s=60, **options)))


@cache
def simulated_model(speeds_m_s=(0.5, 1.0), variation=1.0):
    """From the paper's ten conditions, with seeds that no test walks."""
    stages = [Stage(60, speed, slope) for speed in speeds_m_s for slope in PAPER_SLOPES_DEG]
    walks = [strain_of(stage, seed=1000 + index, variation=variation) for index, stage in enumerate(stages)]
    return fit_model([Condition("", stage.inclination_deg, (walk,)) for stage, walk in zip(stages, walks, strict=True)])


def strain_estimator(model=None, **settings):
    setup = Setup(model_json=(model or simulated_model()).model_dump_json())
    return create_estimator("strain", setup, model="model.json", **settings)


def errors_deg(estimates, truth_deg):
    return np.array([stride.control_error_deg - truth_deg for stride in valid_strides(estimates)])


def left_out_errors_deg(left_out):
    """On real ramps, of a model that was calibrated on the others."""
    walks = {name: recorded(f"ramp_vielemeyer/ref01_{name}", "orthosis").samples for name in RAMPS_DEG}
    model = fit_model([Condition(name, RAMPS_DEG[name], (walks[name],)) for name in walks if name not in left_out])
    return np.concatenate(
        [errors_deg(strain_estimator(model).update(walks[name]), RAMPS_DEG[name]) for name in left_out]
    )


def save_csv(path, samples):
    table, header = np.column_stack([samples.time_s, samples.values]), ",".join(("time_s", *samples.channels))
    np.savetxt(path, table, "%.5f", ",", header=header, comments="")
    return path


@contextmanager
def emulated_logger(source):
    """Plays the source as a strain logger from a thread, and gives its port."""
    ports, done = Queue(), threading.Event()

    async def play():
        async with load_driver("pic-strain").emulate([source], Emulation()) as (keys,):
            ports.put(keys["port"])
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(play()))
    thread.start()
    try:
        yield ports.get(timeout=60)
    finally:
        done.set()
        thread.join()
