"""The keys of an estimator with `method = "two-accelerometers"`."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from gaitstream.estimators.base import MethodSettings, Setup
from gaitstream.settings import fold_case


class TwoAccelerometersSettings(MethodSettings):
    sensor_counts: ClassVar[tuple[int, ...]] = (2,)

    separation_m: float = Field(ge=0.02, le=0.5)
    """The distance between the two accelerometers along the shank."""
    signal: Annotated[Literal["low", "high", "mean"], BeforeValidator(fold_case)] = "low"
    """Whose acceleration is integrated. The paper found the lower sensor's best."""
    average_strides: int = Field(20, ge=1, le=200)
    """The length of the moving average. The paper used 20."""

    def check(self, setup: Setup) -> None:
        low_m, high_m = (mounting.height_above_ankle_m for mounting in setup.mountings)
        if low_m is not None and high_m is not None and low_m >= high_m:
            raise ValueError(
                f"the first sensor is {low_m:g} m above the ankle and the second {high_m:g} m; "
                "name the lower one first in sensors"
            )
