"""From a file to blocks of samples."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from gaitstream.errors import InputError
from gaitstream.samples import Samples


def read_samples(path: Path, layout: None = None) -> Iterator[Samples]:
    try:
        with Path(path).open(encoding="utf-8-sig") as file:
            names = file.readline().strip().split(",")
            if names[0] != "time_s":
                raise InputError(f"{path}: the first column must be time_s")
            newest_s = -np.inf
            while lines := list(islice(file, 8192)):
                rows = np.loadtxt(lines, delimiter=",", ndmin=2)
                before = np.maximum.accumulate(np.append(newest_s, rows[:, 0]))
                newest_s = before[-1]
                yield Samples(tuple(names[1:]), rows[:, 0], rows[:, 1:])[rows[:, 0] > before[:-1]]
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error
