"""Tells a foot from a shank by how it turns.

A shank turns back slowly all through stance and forward fast in swing, so its pitch rate is lopsided: skewed one way,
with its median on the other side. A foot lies still in stance, and its push-off is as fast as its swing.
"""

from typing import Literal

import numpy as np

from gaitstream.channels import GYR
from gaitstream.files.motion import Survey

_MAX_STANCE_S = 3.0  # at 1 km/h stance takes 2 s; a longer quiet spell is standing
_MIN_STRIDING_S = 1.0
# Skewness times the opposite median. Walking feet give about 0 and shanks 0.25; running brings both near 0.08.
_FOOT_RANGE = (-0.1, 0.06)
_SHANK_FROM = 0.11


def placement(survey: Survey) -> Literal["foot", "shank"] | None:
    """None if the motion does not tell."""
    windows = [each for each in survey.moving() if each.has(*GYR)]
    if not windows:
        return None
    time_s = np.concatenate([each.time_s for each in windows])
    gyr = np.concatenate([each.select(GYR) for each in windows])
    pitch = gyr @ np.linalg.eigh(gyr.T @ gyr)[1][:, -1]
    fast_s = time_s[np.abs(pitch) > 0.4 * np.percentile(np.abs(pitch), 98)]
    between_s = np.diff(fast_s, prepend=-np.inf, append=np.inf)[np.searchsorted(fast_s, time_s)]
    pitch = pitch[between_s < _MAX_STANCE_S]
    if len(pitch) * np.median(np.diff(time_s)) < _MIN_STRIDING_S or not pitch.any():
        return None
    pitch /= np.sqrt(np.mean(pitch**2))
    lopsidedness = -np.mean(pitch**3) * np.median(pitch)
    if lopsidedness > _SHANK_FROM:
        return "shank"
    return "foot" if _FOOT_RANGE[0] < lopsidedness < _FOOT_RANGE[1] else None
