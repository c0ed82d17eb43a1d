"""The base of every table in a rig file, and the value types that the tables share."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator


class Settings(BaseModel):
    """Unknown keys are errors. An attribute's docstring becomes its help text in the rig's JSON schema."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[info.field_name or ""].annotation):
            raise ValueError("takes no true or false")
        return value


def fold_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _signed_axis(value: object) -> object:
    if not isinstance(value, str):
        return value
    axis = value.lower().replace("−", "-").replace("–", "-").replace(" ", "")
    return f"+{axis}" if axis in ("x", "y", "z") else axis


def _forward_slashes(value: object) -> object:
    return value.replace("\\", "/") if isinstance(value, str) else value


def _beside_rig(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / (Path.home().joinpath(*path.parts[1:]) if path.parts[:1] == ("~",) else path)


Axis: TypeAlias = Annotated[Literal["+x", "-x", "+y", "-y", "+z", "-z"], BeforeValidator(_signed_axis)]
Side: TypeAlias = Annotated[Literal["left", "right"], BeforeValidator(fold_case)]
RigPath: TypeAlias = Annotated[Path, BeforeValidator(_forward_slashes), AfterValidator(_beside_rig)]
"""A path in a rig: relative to the rig file, with either kind of slash."""
