"""The few statistics that the tables and figures share."""

import math
from typing import NamedTuple

import numpy as np

from gaitstream.samples import Floats

LIMITS_IN_SD = 1.96  # holds 95 % of normally distributed differences


class Spread(NamedTuple):
    """NaN stands for what there are too few values to know."""

    size: int
    mean: float
    sd: float  # of the sample: over n − 1
    rms: float

    @property
    def variation_percent(self) -> float:
        return 100 * self.sd / self.mean if self.mean > 0 else math.nan

    @property
    def limits(self) -> tuple[float, float]:
        """Of differences from a reference: Bland and Altman's 95 % limits of agreement."""
        return self.mean - LIMITS_IN_SD * self.sd, self.mean + LIMITS_IN_SD * self.sd


def spread(values: Floats) -> Spread:
    """Of the values that are not NaN."""
    known = values[~np.isnan(values)]
    if not len(known):
        return Spread(0, math.nan, math.nan, math.nan)
    sd = float(known.std(ddof=1)) if len(known) > 1 else math.nan
    return Spread(len(known), float(known.mean()), sd, math.sqrt(float(np.mean(known**2))))


def asymmetry_percent(left: float, right: float) -> float:
    """Left minus right, over their mean, as in the stride's own asymmetry keys."""
    return 200 * (left - right) / (left + right) if left + right > 0 else math.nan
