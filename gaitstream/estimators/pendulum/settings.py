"""The keys of an estimator with `method = "pendulum"`."""

from typing import ClassVar

from pydantic import Field

from gaitstream.body import Subject
from gaitstream.estimators.base import MethodSettings, Setup

# The paper's proportions of body height.
FOOT_RADIUS_SHARE = 0.19
LEG_LENGTH_SHARE = 0.588
MAX_OFFSET_M_S = 0.5  # three times the largest in the paper; more means that the model does not fit


class PendulumSettings(MethodSettings):
    sensor_counts: ClassVar[tuple[int, ...]] = (1, 2)  # a second sensor supplies ankle_moment_nm

    foot_radius_m: float | None = Field(None, ge=0, le=0.8)
    """r: the radius of the arc that the foot rolls on. 19 % of body height when left out."""
    leg_length_m: float | None = Field(None, ge=0.25, le=1.6)
    """L: from the floor to the body's centre of mass while standing. 58.8 % of body height when left out."""
    speed_offset_m_s: float | None = Field(None, ge=-MAX_OFFSET_M_S, le=MAX_OFFSET_M_S)
    """This person's constant, added to every speed. `gaitstream calibrate pendulum` finds it."""
    heel_strike_moment_nm: float = Field(-5.0, ge=-50, lt=0)
    """Heel strike is where `ankle_moment_nm` falls below this. The default is the paper's."""

    def lengths_m(self, subject: Subject) -> tuple[float, float]:
        """The foot's radius and the leg's length."""
        radius_m, length_m = self.foot_radius_m, self.leg_length_m
        if subject.height_m is not None:
            radius_m = FOOT_RADIUS_SHARE * subject.height_m if radius_m is None else radius_m
            length_m = LEG_LENGTH_SHARE * subject.height_m if length_m is None else length_m
        if radius_m is None or length_m is None:
            raise ValueError(
                "the pendulum method needs the person's size; "
                "set height_m under [subject], or both foot_radius_m and leg_length_m here"
            )
        if radius_m >= length_m:
            raise ValueError(
                f"the foot's radius ({radius_m:.3g} m) is not less than the leg's length ({length_m:.3g} m); "
                "check foot_radius_m and leg_length_m"
            )
        return radius_m, length_m

    def check(self, setup: Setup) -> None:
        self.lengths_m(setup.subject)
