"""The strain model, as `gaitstream calibrate strain` stores it."""

import json
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

FORMAT = "gaitstream-strain-model"
VERSION = 1
MAX_HARMONICS = 20  # the 20th harmonic of a one-second stride is as much as 50 Hz can show
_CURE = "restore it from a copy, or make a new one with `gaitstream calibrate strain`"

_Number: TypeAlias = Annotated[float, Field(gt=-1e15, lt=1e15)]
_Positive: TypeAlias = Annotated[float, Field(gt=0, lt=1e15)]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class ConditionResult(_Stored):
    """How a model fitted on the first 60 % of every condition did on the rest of this one. Only for the record."""

    name: str
    control_error_deg: float
    cycles: int
    checked_cycles: int
    bias_deg: float
    rms_error_deg: float


class StrainModel(_Stored):
    """Coefficients are in volts: the mean, then the cosines, then the sines."""

    format: Literal["gaitstream-strain-model"]
    version: Literal[1]

    zero_v: _Number
    push_off_sign: Literal[-1, 1]
    load_threshold_v: _Positive
    release_threshold_v: _Positive

    harmonics: int = Field(ge=1, le=MAX_HARMONICS)
    mean_v: list[_Number]
    weights_deg_per_v: list[_Number]
    intercept_deg: _Number
    error_sd_deg: _Positive

    whitening_per_v: list[list[_Number]]
    typical_distance: _Positive
    max_distance: _Positive
    min_cycle_s: _Positive
    max_cycle_s: _Positive
    min_control_error_deg: _Number
    max_control_error_deg: _Number

    conditions: list[ConditionResult]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        count = 2 * self.harmonics + 1
        rows = [self.mean_v, self.weights_deg_per_v, self.whitening_per_v, *self.whitening_per_v]
        if any(len(row) != count for row in rows):  # type: ignore[arg-type]
            raise ValueError(f"{self.harmonics} harmonics need {count} numbers in each list")
        if self.release_threshold_v >= self.load_threshold_v:
            raise ValueError("release_threshold_v is not below load_threshold_v")
        if self.min_cycle_s >= self.max_cycle_s or self.min_control_error_deg >= self.max_control_error_deg:
            raise ValueError("a minimum is not below its maximum")
        return self


def _whole_if_it_is(text: str) -> float:
    """A tool that has only one type of number saves 8 as 8.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def parse_model(text: str, name: str = "the model file") -> StrainModel:
    """Raises ValueError, with the cure."""
    text = text.removeprefix("\ufeff")
    try:
        document = json.loads(text, parse_float=_whole_if_it_is)
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise ValueError(f"{name} is damaged: it is not valid JSON{place}; {_CURE}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{name} is damaged, or is no strain model; {_CURE}")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(f"{name} has version {version}, and this gaitstream reads up to {VERSION}; upgrade gaitstream")
    try:
        return StrainModel.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{part}: " for part in first["loc"][:1])
        raise ValueError(f"{name} is damaged ({place}{first['msg'].removeprefix('Value error, ')}); {_CURE}") from None
