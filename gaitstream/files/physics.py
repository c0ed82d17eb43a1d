"""Tests the units of a file against gravity and against how fast a leg can turn."""

import logging
from enum import Enum
from typing import NamedTuple

from gaitstream.channels import GRAVITY_M_S2
from gaitstream.errors import InputError
from gaitstream.files.layout import setting
from gaitstream.files.motion import MOVING, STRIDING, Survey
from gaitstream.files.units import UNITS

log = logging.getLogger(__name__)

_ONE_G = (0.7, 1.4)  # wide enough for a clipped run, and far from the next unit
_ONE_G_WITHOUT_GYROSCOPE = (0.7, 2.5)  # in the sensor's own axes, the swing's centripetal part stays in the mean
_MAX_MEAN_SIZE_G = 3.5  # of a running foot's acceleration
_MAX_ROTATION_RAD_S = 40.0  # past the 2000 deg/s of gyroscopes; slow walking in deg/s gives 100
_MIN_ROTATION_RAD_S = 0.3
_GYR_CURE = setting('gyr_unit = "deg/s" or "rad/s"', "for raw counts also scale = {gyr = 0.061}")
_ACC_CURE = setting('acc_unit = "m/s2", "g" or "mg"', "for raw counts also scale = {acc = 0.00049}")


class Basis(Enum):
    """What a unit rests on."""

    SETTING = "as set"
    HEADER = "from the header"
    FORMAT = "as usual in this format"
    NOTHING = "unknown"
    GRAVITY = "judged by gravity"
    MOTION = "judged by the motion"


class Claim(NamedTuple):
    unit: str | None
    basis: Basis

    @property
    def factor(self) -> float:
        return UNITS[self.unit].factor if self.unit else 1.0

    @property
    def is_firm(self) -> bool:
        return self.basis in (Basis.SETTING, Basis.HEADER)

    def __str__(self) -> str:
        return f"{self.unit} ({self.basis.value})"


def settle_units(survey: Survey, acc: Claim, gyr: Claim | None, origin: str) -> tuple[Claim, Claim | None]:
    """`survey` is of samples that were converted as claimed. Returns the true units, or raises."""
    if not survey.windows:
        raise InputError(f"{origin}: has fewer than two usable samples; export the whole recording")
    likely = gyr and _likely_rotation_unit(survey, gyr)
    to_rad_s = likely.factor / gyr.factor if gyr and likely and survey.fast_rotation() else None
    true_acc = _acceleration_unit(survey, acc, to_rad_s, origin)
    if gyr is None or likely is gyr:
        return true_acc, gyr

    fastest = survey.fast_rotation() / gyr.factor
    # With the right unit, undoing the rotation leaves gravity; with a wrong one it smears it.
    if likely and _within(survey.mean_acceleration(to_rad_s) * true_acc.factor / acc.factor, _ONE_G):
        if not gyr.is_firm:
            return true_acc, likely
        problem = f"the gyroscope is in {gyr}, but its values of {fastest:.3g} fit the motion only as {likely.unit}"
        if gyr.basis == Basis.SETTING and likely.unit == "rad/s":  # slow is possible, so the user has the last word
            log.warning("%s: %s; check gyr_unit", origin, problem)
            return true_acc, gyr
    elif gyr.unit and survey.fast_rotation() <= _MAX_ROTATION_RAD_S:
        return true_acc, gyr
    elif gyr.unit:
        problem = f"the gyroscope reaches {fastest:.4g} {gyr}, faster than a leg turns"
    else:
        why = "neither unit fits the acceleration" if survey.liveliness > MOVING else "too little moves to tell"
        problem = f"the header gives no unit for the gyroscope, and {why} (its values reach {fastest:.3g})"
    raise InputError(f"{origin}: {problem}; {_GYR_CURE}")


def _likely_rotation_unit(survey: Survey, claim: Claim) -> Claim | None:
    fastest = survey.fast_rotation() / claim.factor
    if fastest * claim.factor > _MAX_ROTATION_RAD_S:
        return Claim("deg/s", Basis.MOTION) if fastest * UNITS["deg/s"].factor <= _MAX_ROTATION_RAD_S else None
    swings = survey.liveliness > (STRIDING if claim.unit else MOVING)
    if claim.unit != "rad/s" and swings and _MIN_ROTATION_RAD_S < fastest <= _MAX_ROTATION_RAD_S:
        return Claim("rad/s", Basis.MOTION)
    return claim if claim.unit else None


def _acceleration_unit(survey: Survey, claim: Claim, to_rad_s: float | None, origin: str) -> Claim:
    is_exact = survey.at_rest is not None or to_rad_s is not None
    bounds = _ONE_G if is_exact else _ONE_G_WITHOUT_GYROSCOPE
    weights = [survey.at_rest] if survey.at_rest is not None else []
    if not (weights and _within(weights[0], bounds)):
        weights.append(survey.mean_acceleration(to_rad_s))
    if any(_within(weight, bounds) for weight in weights):
        return claim if claim.unit else Claim("m/s2", Basis.GRAVITY)
    weight = weights[0] / claim.factor
    # Walking without gravity leaves a mean near 1 m/s², which must not pass for 1 g.
    is_gravity = is_exact and survey.mean_size() < _MAX_MEAN_SIZE_G * weights[0]
    fitting = [unit for unit in ("m/s2", "g", "mg") if is_gravity and _within(weight * UNITS[unit].factor, _ONE_G)]
    if fitting and fitting != ["mg"] and not claim.is_firm:  # cm/s² and counts of 1024 a g would pass for mg
        return Claim(fitting[0], Basis.GRAVITY)
    said = f"{origin}: gravity shows as {weight:.3g} {claim if claim.unit else 'in the acceleration'}"
    if fitting:
        raise InputError(f"{said}, which would fit {fitting[0]}; {_ACC_CURE}")
    if weight * claim.factor < GRAVITY_M_S2:
        raise InputError(
            f"{said}, so it seems to have been taken out; export the acceleration with gravity, not the linear or "
            f"free one. If only the unit is wrong, {_ACC_CURE}"
        )
    raise InputError(f"{said}, which fits no unit; {_ACC_CURE}")


def _within(weight_m_s2: float, bounds_g: tuple[float, float]) -> bool:
    return bounds_g[0] < weight_m_s2 / GRAVITY_M_S2 < bounds_g[1]
