"""A step in slope, and the true control error that an ankle leaves after it."""

from itertools import pairwise

import numpy as np

from gaitstream.estimators.ankle import AnkleControl, AnkleSettings
from gaitstream.simulation import Stage, Walker
from tests.support.estimating import valid_strides
from tests.support.strain import simulated_model, strain_estimator

SPEEDS_M_S = (1.0, 1.5)


def step_in_slope(step_deg, seed=0, variation=1.0):
    return Walker([Stage(6, 1.5), Stage(600, 1.5, step_deg, transition_s=0.01)], seed=seed, variation=variation)


class Watched:
    """Plays a walker's orthosis, and notes the true control error of each stance on the new slope."""

    def __init__(self, walker):
        self.walker, self.errors_deg = walker, []

    def __iter__(self):
        strides = self.walker.strides("left")
        stride = next(strides)
        for block in self.walker.orthosis():
            if block.time_s[-1] >= stride.initial_contact_s:
                if stride.inclination_deg:
                    self.errors_deg.append(stride.inclination_deg - self.walker.ankle_offset_deg)
                stride = next(strides)
            yield block


def settles(errors_deg, step_deg):
    """Within 1° from the fifth stride on, never overshooting by more, and falling until it is there."""
    errors = np.sign(step_deg) * np.array(errors_deg)
    falls = all(later <= earlier for earlier, later in pairwise(errors) if earlier > 1)
    return errors[0] > 3 and np.abs(errors[4:]).max() < 1 and errors.min() > -1 and falls


def follow(walker, strides, variation=1.0, **law):
    """Without a broker, the ankle going straight to each target."""
    watched, control = Watched(walker), AnkleControl(AnkleSettings(**law))
    estimator = strain_estimator(simulated_model(SPEEDS_M_S, variation))
    for block in watched:
        control.set_offset(block.time_s[-1], walker.ankle_offset_deg)
        for stride in valid_strides(estimator.update(block)):
            control.complete(stride)
            walker.set_ankle_offset(stride.ankle_offset_target_deg)
        if len(watched.errors_deg) == strides:
            break
    return watched.errors_deg
