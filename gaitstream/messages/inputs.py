"""Payloads that others send under `input/`."""

from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_INPUT_BYTES = 4096


class Input(BaseModel):
    model_config = ConfigDict(
        extra="ignore", strict=True, frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    leaf: ClassVar[str]


class AnkleOffsetInput(Input):
    """Where a powered ankle is set. Send it on every change, and at least once a second."""

    leaf = "ankle_offset"

    ankle_offset_deg: float = Field(ge=-45, le=45)
    """From neutral, dorsiflexion positive."""


class TreadmillInput(Input):
    """The belt's setting. It never enters a reported speed or slope."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["speed_m_s"]}, {"required": ["inclination_deg"]}]}
    )

    leaf = "treadmill"

    speed_m_s: float | None = Field(default=None, ge=0, le=15)
    inclination_deg: float | None = Field(default=None, ge=-45, le=45)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.speed_m_s is None and self.inclination_deg is None:
            raise ValueError("needs speed_m_s or inclination_deg")
        return self


class MarkInput(Input):
    """Names this moment in the recording."""

    leaf = "mark"

    label: str = Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")


INPUTS: dict[str, type[Input]] = {model.leaf: model for model in (AnkleOffsetInput, TreadmillInput, MarkInput)}
