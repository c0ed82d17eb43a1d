"""The error to expect in one stride's speed."""

import math

from gaitstream.estimators.signals import quality
from gaitstream.estimators.signals.quality import Record

# From the paper's table 2, where the mean speed was about 1 m/s. What sets one person apart is a wrong lever or an
# uneven pair of steps, which both scale with speed.
PERSON_SHARE = 0.088
STRIDE_SD_M_S = 0.044  # the median person's

# The body's speed varies by less than this share of its mean. A shank that varies more has a bending knee above it.
STIFF_SPREAD = 0.25
BENDING_SHARE = 0.3  # of the excess at 1 m/s; a knee bends more at speed. Set on recordings of sound legs
# Of the change since the last stride. The half cycle lies up to 0.75 strides after the cycle that the stride's length
# and times belong to, and this share keeps that lead within 1.5 standard deviations.
CHANGE_SHARE = 0.5
USUAL_CHANGE_M_S = math.sqrt(2) * STRIDE_SD_M_S  # between steady strides; the person's share is wide enough for it
BRIDGED_SHARE = 0.5  # of the travel in the longest step between samples
CLIPPED_SHARE = 0.03  # θ may be off by 10° with a clipped accelerometer


def speed_sd_m_s(state: Record, speed_m_s: float, last_speed_m_s: float | None, *, calibrated: bool) -> float:
    """For the half cycle that the `TRACKER` record has just finished."""
    span_s, travel_m, squares = state["sums"].tolist()
    spread_m_s = math.sqrt(max(squares / span_s - (travel_m / span_s) ** 2, 0.0))
    change_m_s = 0.0 if last_speed_m_s is None else abs(speed_m_s - last_speed_m_s)
    return math.hypot(
        STRIDE_SD_M_S,
        0.0 if calibrated else PERSON_SHARE * speed_m_s,
        BENDING_SHARE * speed_m_s * max(spread_m_s - STIFF_SPREAD * speed_m_s, 0.0),
        CHANGE_SHARE * (change_m_s if calibrated else max(change_m_s - USUAL_CHANGE_M_S, 0.0)),
        BRIDGED_SHARE * speed_m_s * float(state["longest_step_s"]) / span_s,
        CLIPPED_SHARE * speed_m_s if state["flags"] & quality.ACC_CLIPPED else 0.0,
    )
