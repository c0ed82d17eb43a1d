"""One simulated walk, and the means to save it in other ways."""

from functools import cache

import numpy as np

from gaitstream.files import Layout, read_samples
from gaitstream.samples import Samples
from gaitstream.simulation import Stage, Walker

G = 9.80665
OWN_NAMES = ["time_s", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]
RATE_HZ = 200


@cache
def _walk(place, seconds, speed_m_s):
    walker = Walker([Stage(3, 0), Stage(seconds - 3, speed_m_s)])
    samples = Samples.join(list(getattr(walker, place)(rate_hz=RATE_HZ, block_s=10)))
    return np.column_stack((samples.time_s, samples.values.round(5)))


def walk(place="foot", seconds=12, speed_m_s=1.2, time=1, acc=1, gyr=1):
    """Rows of time, acceleration and rotation, each times its factor."""
    return _walk(place, seconds, speed_m_s) * np.repeat([time, acc, gyr], [1, 3, 3])


def lines(rows, names=OWN_NAMES, separator=",", comma=False):
    def cell(value):
        text = value if isinstance(value, str) else f"{value:.16g}" if abs(value) > 1e6 else f"{value:.9g}"
        return text.replace(".", ",") if comma else text

    return [separator.join(names)] * bool(names) + [separator.join(map(cell, row)) for row in rows]


def save(path, text_lines, encoding="utf-8", end="\n"):
    path.write_bytes((end.join(text_lines) + end).encode(encoding))
    return path


def read(path, **keys):
    samples = Samples.join(list(read_samples(path, Layout(**keys))))
    return np.column_stack((samples.time_s, samples.values))
