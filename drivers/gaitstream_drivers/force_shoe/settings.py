"""The `force-shoe` driver's keys in a rig."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from gaitstream_drivers.protocols.wrench import Six, WrenchFrame
from gaitstream_drivers.transports.serial_settings import SerialSettings
from gaitstream_drivers.xsens.conversation import DeviceId


class PadSettings(WrenchFrame):
    """A force-moment sensor and the tracker that reads it."""

    device_id: DeviceId
    """The tracker's, in hexadecimal as on its label. The order on the bus does not matter."""
    matrix: Annotated[tuple[Six, ...], Field(min_length=6, max_length=6)]
    """The sensor's calibration: rows Fx to Tz, columns G0 to G5, in N or N·m for each V/V."""
    unloaded_v: Six | None = None
    """The gauges' voltages without load. Found in use when left out."""

    @field_validator("matrix")
    @classmethod
    def _is_calibration(cls, matrix: tuple[Six, ...]) -> tuple[Six, ...]:
        if np.linalg.matrix_rank(matrix) < 6:
            raise ValueError("its rows are not independent; copy all six from the sensor's calibration")
        if max(map(abs, matrix[2])) < 1000:
            raise ValueError(
                "its Fz row should reach about 32000 N for each V/V; a .cal file's matrix has another scale"
            )
        return matrix


class ForceShoeSettings(SerialSettings):
    baud: int = Field(921600, ge=300, le=12_000_000)
    """Two shoes at 100 Hz need 215 kbit/s."""
    rate_hz: int = Field(100, ge=10, le=512)
    """Set on the Xbus Master."""
    heel: PadSettings
    forefoot: PadSettings
