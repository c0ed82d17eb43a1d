"""What only the `foot` method reports."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from gaitstream.messages.base import Estimate


class FootKeys(BaseModel):
    """The keys that `foot` adds to a stride."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)

    gait: Literal["walking", "running"] | None = None
    """Running when the foot was on the ground for less than half of the stride."""
    peak_foot_height_m: float | None = None
    """Above the line from this stride's first foothold to its last."""
    foot_angle_at_contact_deg: float | None = None
    """Toes up positive, relative to the foot flat on the ground."""
    mean_foot_velocity_m_s: float | None = None
    """The length of the foot's path, seen from above, over the stride's time."""
    peak_impact_m_s2: float | None = None
    """The largest acceleration at the landing, gravity included. A lower bound if the accelerometer clipped."""
    peak_ground_force_n: float | None = None
    """With force channels: the largest normal force in the stance before this stride's swing."""


class PlacementKeys(BaseModel):
    """Where the foot landed. Part of a stride, and the payload of `foot_placement`."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)

    lateral_foot_placement_m: float | None = None
    """The newest heel position's distance from the line fitted to the last three; left positive."""
    placement_length_m: float | None = None
    """The stride's length along that line."""
    lateral_foot_placement_variability_m: float | None = None
    """Standard deviation over the recent strides."""
    placement_length_variability_m: float | None = None
    """Standard deviation over the recent strides."""
    heel_x_m: float | None = None
    """The heel on the ground or belt, from where tracking began. Each foot has a frame of its own."""
    heel_y_m: float | None = None
    heading_deg: float | None = None
    """Where the foot points in that frame, anticlockwise from x."""


class FootPath(Estimate):
    """The foot's thinned path through a valid stride: x along the stride, y left, z up, from its first foothold."""

    leaf = "path"

    start_s: float
    end_s: float
    path_time_s: list[float]
    x_m: list[float]
    y_m: list[float]
    z_m: list[float]
    room_x_m: list[float] | None = None
    """With a known belt speed: `x_m` in the room's frame."""
    room_z_m: list[float] | None = None
    """With a known belt speed: `z_m` in the room's frame."""


class PressurePath(Estimate):
    """The centre of pressure through one stance of a force-moment shoe: x forward, y left, from the heel sensor."""

    leaf = "centre_of_pressure"

    start_s: float
    end_s: float
    path_time_s: list[float]
    x_m: list[float]
    y_m: list[float]
    force_n: list[float]
