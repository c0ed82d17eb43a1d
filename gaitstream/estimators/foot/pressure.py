"""The centre of pressure's path through one stance of a force-moment shoe."""

import numpy as np

from gaitstream.estimators.foot.history import Records
from gaitstream.messages import PressurePath

POINTS = 40  # enough to draw the roll from heel to toes


def pressure_path(
    rows: Records, land_s: float, lift_s: float, contact_force_n: float, known_at_s: float
) -> PressurePath | None:
    """None if the rows have no moments."""
    time_s, force_n, pressure_m = rows["time_s"], rows["force_n"], rows["pressure_m"]
    chosen = np.flatnonzero(
        (time_s > land_s) & (time_s < lift_s) & (force_n > contact_force_n) & np.isfinite(pressure_m).all(axis=1)
    )
    if not len(chosen):
        return None
    if len(chosen) > POINTS:
        chosen = chosen[np.arange(POINTS) * (len(chosen) - 1) // (POINTS - 1)]
    x_m, y_m = pressure_m[chosen].round(4).T.tolist()
    return PressurePath(
        known_at_s=known_at_s,
        start_s=land_s,
        end_s=lift_s,
        path_time_s=time_s[chosen].tolist(),
        x_m=x_m,
        y_m=y_m,
        force_n=force_n[chosen].round(1).tolist(),
    )
