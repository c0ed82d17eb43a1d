"""The strain model, as `gaitstream calibrate strain` stores it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

MAX_HARMONICS = 20
MAX_MODEL_CHARACTERS = 1_000_000
_CURE = "restore it from a copy, or make a new one with `gaitstream calibrate strain`"


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class StrainModel(_Stored):
    format: Literal["gaitstream-strain-model"] = "gaitstream-strain-model"
    version: Literal[1] = 1


def parse_model(text: str) -> StrainModel:
    """Raises ValueError, with the cure."""
    try:
        return StrainModel.model_validate_json(text)
    except ValidationError as error:
        raise ValueError(f"the model file is damaged; {_CURE}") from error
