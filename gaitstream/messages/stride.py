"""A stride, and the single quantities that are published beside it under the same keys."""

from typing import Literal

from pydantic import Field

from gaitstream.messages.base import Estimate
from gaitstream.messages.foot import FootKeys, PlacementKeys


class Span(Estimate):
    start_s: float
    """Where the span that the method used begins. Consecutive strides meet."""
    end_s: float
    initial_contact_s: float | None = None
    """The landing that ends this stride's swing."""


class SpeedKeys(Span):
    speed_m_s: float | None = None
    """Along the ground, relative to the ground or belt."""
    speed_sd_m_s: float | None = Field(default=None, ge=0)
    """One standard deviation of the error to expect."""
    stride_length_m: float | None = None
    average_speed_m_s: float | None = None
    """`two-accelerometers`: the moving average over recent strides."""


class InclinationKeys(Span):
    inclination_deg: float | None = None
    """Uphill positive."""
    inclination_sd_deg: float | None = Field(default=None, ge=0)
    """One standard deviation of the error to expect, in the control error too."""


class ControlKeys(Span):
    control_error_deg: float | None = None
    """Inclination minus the ankle's offset from neutral, dorsiflexion positive."""
    ankle_offset_deg: float | None = None
    """The offset that held during the stride."""
    ankle_offset_stale: bool | None = None
    """True when `input/ankle_offset` has gone silent: the offset is the last one reported, and the target holds."""
    ankle_offset_target_deg: float | None = None
    """Advice for the ankle's next setting."""


class Stride(FootKeys, PlacementKeys, ControlKeys, InclinationKeys, SpeedKeys):
    """Everything known about one stride. An invalid one carries its span and its reason, and no measurement."""

    leaf = "stride"

    valid: bool
    reason: str | None = None
    """Only when invalid: one of a few fixed phrases."""
    terminal_contact_s: float | None = None
    """The toe-off that begins this stride's swing."""
    stride_time_s: float | None = None
    stance_time_s: float | None = None
    swing_time_s: float | None = None
    cadence_steps_per_min: float | None = None
    contact_source: Literal["motion", "force", "ankle_moment", "gyroscope", "strain"] | None = None
    """What the contacts were read from."""
    height_above_ankle_m: float | None = None
    """The shank sensor's height that was used, from the rig or estimated."""
    accelerometer_clipped: bool | None = None
    gyroscope_clipped: bool | None = None
    double_stance_time_s: float | None = None
    """With both legs: the time in this stride with both feet down."""
    stance_time_asymmetry_percent: float | None = None
    """With both legs: left minus right, over their mean. Zero is symmetric."""
    step_time_asymmetry_percent: float | None = None
    """With both legs: left minus right, over their mean. Zero is symmetric."""


class Speed(SpeedKeys):
    """The speed of a valid stride, or zero when the person has stopped."""

    leaf = "speed"

    speed_m_s: float


class Inclination(InclinationKeys):
    """The ground's slope under a valid stride."""

    leaf = "inclination"

    inclination_deg: float


class ControlError(ControlKeys):
    """How far the ankle's setting is from the ground's slope, and where to set it next."""

    leaf = "control_error"

    control_error_deg: float


class FootPlacement(PlacementKeys, Span):
    """Where the foot landed, relative to the line of walking."""

    leaf = "foot_placement"

    lateral_foot_placement_m: float
