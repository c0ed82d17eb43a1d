"""The `foot` method's keys in a rig."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from gaitstream.estimators.base import MethodSettings
from gaitstream.settings import fold_case


class FootSettings(MethodSettings):
    sensor_counts: ClassVar[tuple[int, ...]] = (1, 2)  # the second gives force_z_n

    correction: Annotated[Literal["kalman", "dedrift"], BeforeValidator(fold_case)] = "kalman"
    """How drift is taken out of a stride. `dedrift` spreads the velocity error evenly, as the running paper does."""
    level_ground: bool = False
    """Declares that every foothold is at one height. That corrects the path, and no inclination is reported."""
    sensor_height_m: float = Field(0.1, ge=0, le=0.2)  # on the laces, or beside the ankle
    """Of the sensor above the ground, with the foot flat. Each cm too much adds about 0.01 m/s to a runner's speed."""
    placement_heels: int = Field(3, ge=3, le=20)  # the shoe paper's best: drift grows with every heel added
    """How many heel positions the line of walking is fitted through."""
    variability_strides: int = Field(20, ge=3, le=1000)  # a standard deviation to within a sixth, in half a minute
    """How many recent strides the variability of placement covers."""
    downsample_to_hz: float | None = Field(None, ge=50, le=1000)  # every sample is cheap enough to use
    """Filter and thin the samples by the whole factor that comes nearest to this rate."""
    contact_force_n: float = Field(30.0, gt=0, le=500)  # above a shoe's inertia in swing, and usual for force plates
    """With force channels: the foot is down above this force."""
    shoe_sensor_spacing_m: float = Field(0.16, ge=0.05, le=0.3)  # heel to ball of an adult's foot
    """Force-moment shoe: from the heel's force sensor to the forefoot's, with the sole flat."""
    shoe_hinge_m: float = Field(0.15, ge=0.02, le=0.3)  # just behind the forefoot's sensor
    """Force-moment shoe: from the heel's force sensor to where the sole bends."""
    shoe_sensor_height_m: float = Field(0.02, ge=0, le=0.1)  # a Mini45 on its mounting plate
    """Force-moment shoe: of both force sensors' origins and their trackers above the underside of the sole."""
