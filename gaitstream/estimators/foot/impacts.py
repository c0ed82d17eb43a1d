"""Fills a fine accelerometer's clipped peaks from a coarse ±200 g one, fitted to it where both are in range."""

import numpy as np

from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import MAX_ACC_M_S2, Record

REPLACE_ABOVE_M_S2 = 140.0  # the running paper's: a ±16 g part is no longer linear just under its rail
COARSE_RAIL_M_S2 = 1900.0  # just under ±200 g
GENTLE_M_S2 = 10.0  # only samples that changed by less are fitted, since the two parts differ in bandwidth
MEMORY_SAMPLES = 60_000  # a minute at 1 kHz: the coarse part's offset follows temperature and supply
GAIN_PRIOR = 2000.0  # (m/s²)² of evidence for a gain of one, so that standing still fits the offset alone
GAIN_LIMITS = (0.7, 1.4)  # a part outside them is miswired or dead

IMPACTS = np.dtype(  # one for each axis
    [("weight", "f8"), ("fine", "f8"), ("coarse", "f8"), ("spread", "f8"), ("shared", "f8"), ("last", "f8")], align=True
)


@kernel
def merge(fit: Record, fine: float, coarse: float, clipped: bool) -> tuple[float, bool]:
    """One axis's best value, and whether it is still short of the truth."""
    change, fit.last = abs(fine - fit.last), fine
    high = abs(fine) > REPLACE_ABOVE_M_S2
    if not abs(coarse) < MAX_ACC_M_S2:
        return fine, high
    if high:
        gain = (fit.shared + GAIN_PRIOR) / (fit.spread + GAIN_PRIOR)
        if fit.weight == 0 or not GAIN_LIMITS[0] < gain < GAIN_LIMITS[1]:
            return fine, True
        return fit.fine + (coarse - fit.coarse) / gain, abs(coarse) > COARSE_RAIL_M_S2
    if change < GENTLE_M_S2 and not clipped:
        # Coarse is regressed on fine: the other way round, its noise would shrink the gain.
        kept = 1 - 1 / MEMORY_SAMPLES
        fit.weight = kept * fit.weight + 1
        offset = fine - fit.fine
        fit.fine += offset / fit.weight
        fit.coarse += (coarse - fit.coarse) / fit.weight
        fit.spread = kept * fit.spread + offset * (fine - fit.fine)
        fit.shared = kept * fit.shared + offset * (coarse - fit.coarse)
    return fine, False
