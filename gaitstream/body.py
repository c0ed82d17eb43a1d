"""Who is walking, and how a sensor sits on them."""

from typing import Self

from pydantic import Field, model_validator

from gaitstream.settings import Axis, Settings


class Subject(Settings):
    height_m: float | None = Field(None, ge=0.5, le=2.6)
    mass_kg: float | None = Field(None, ge=5, le=400)


class Mounting(Settings):
    forward_axis: Axis | None = None
    """The sensor axis nearest to forward. Found from the motion when left out."""
    up_axis: Axis | None = None
    """The sensor axis nearest to up while standing. Found from the motion when left out."""
    height_above_ankle_m: float | None = Field(None, ge=0, le=0.6)
    """For a sensor on the shank. Estimated when left out."""

    @model_validator(mode="after")
    def _axes_differ(self) -> Self:
        if self.forward_axis and self.up_axis and self.forward_axis[1] == self.up_axis[1]:
            raise ValueError(f"forward_axis and up_axis both lie along {self.up_axis[1]}; name two different axes")
        return self
