"""What every payload has."""

from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict


class Message(BaseModel):
    """A flat JSON payload. A key whose value is unknown is left out; NaN is refused."""

    # Unknown keys are ignored so that an older client can read a newer service.
    model_config = ConfigDict(extra="ignore", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)

    leaf: ClassVar[str]

    seq: int = 0
    """Counts the messages of this topic from 0. A skipped number is a message that was dropped."""
    known_at_s: float
    """The time of the newest sample that had to be seen."""
    run_id: str | None = None
    """Live only: changes whenever the service starts."""
    timestamp: float | None = None
    """Live only: `known_at_s` as Unix time."""

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)


class Estimate(Message):
    """A message under `<estimator>/` or `gait/`."""

    side: Literal["left", "right"] | None = None
    """The leg, if the rig names it."""
    sources: list[str] | None = None
    """Under `gait/` only: the estimators that this rests on."""
    set_aside: list[str] | None = None
    """Under `gait/` only: estimators left out because they disagree with the others."""
