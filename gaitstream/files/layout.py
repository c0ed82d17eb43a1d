"""What a rig can state about a file, where its header and the physics do not settle it."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from gaitstream import channels
from gaitstream.files.units import unit_named
from gaitstream.settings import RigPath, Settings
from gaitstream.spelling import suggest

TIME, COUNTER, SKIP = "time", "counter", "skip"
DEVICE = "sensor"  # a column that tells whose row it is
GROUPS = {"acc": channels.ACC, "gyr": channels.GYR, "acc_high": channels.ACC_HIGH}
CHANNELS = (
    *channels.FORCE_SHOE,
    *channels.ACC_HIGH,
    channels.ACC_CLIPPED,
    channels.GYR_CLIPPED,
    channels.FORCE_Z,
    channels.ANKLE_MOMENT,
    channels.STRAIN,
    channels.STRAIN_CLIPPED,
    channels.BELT_SPEED,
    channels.BELT_INCLINATION,
)
MAX_RATE_HZ = 8000  # above any body-worn sensor's, and below what a mistaken unit of time makes of 10 Hz

_Spelt = BeforeValidator(lambda value: (unit_named(value) or value) if isinstance(value, str) else value)
_AsText = BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)


class Layout(Settings):
    sensor: Annotated[str | None, _AsText] = None
    """Which sensor to read, where the file or recording holds several."""
    sheet: Annotated[str | None, _AsText] = None
    """The workbook's sheet. By default the first that holds samples."""
    gyr_path: RigPath | None = None
    """The gyroscope's own file, if its name does not match the accelerometer's."""
    columns: list[str] | dict[str, str] | None = None
    """For each column a channel, time, counter, sensor or skip; or a table such as {acc_x = "name in file"}."""
    rate_hz: float | None = Field(None, ge=1, le=MAX_RATE_HZ)
    """Needed without a time column. With one, it must agree."""
    time_unit: Annotated[Literal["s", "ms", "us", "ns"] | None, _Spelt] = None
    acc_unit: Annotated[Literal["m/s2", "g", "mg"] | None, _Spelt] = None
    gyr_unit: Annotated[Literal["rad/s", "deg/s"] | None, _Spelt] = None
    scale: dict[str, float] = Field(default_factory=dict)
    """For raw counts: the factor from a number to its unit, for time, a channel, or all of acc, gyr or acc_high."""

    @field_validator("columns", mode="before")
    @classmethod
    def _known_columns(cls, columns: object) -> object:
        if columns is None:
            return None
        typed = [*columns, *columns.values()] if isinstance(columns, dict) else columns
        if not isinstance(typed, list | tuple) or not all(isinstance(each, str) for each in typed):
            raise ValueError('write a list such as ["time", "acc_x", …] or a table such as {acc_x = "name in file"}')
        assert isinstance(columns, list | tuple | dict)
        roles, known = [role.strip().lower() for role in columns], (TIME, COUNTER, DEVICE, SKIP, *CHANNELS)
        for role in roles:
            if role not in known:
                raise ValueError(f"unknown column {role[:70]!r}; {suggest(role, known)}")
            if role != SKIP and roles.count(role) > 1:
                raise ValueError(f"{role} is named twice; call one of them skip")
        return dict(zip(roles, columns.values(), strict=True)) if isinstance(columns, dict) else roles

    @field_validator("scale")
    @classmethod
    def _known_factors(cls, scale: dict[str, float]) -> dict[str, float]:
        known = (TIME, *GROUPS, *CHANNELS)
        for name, factor in scale.items():
            if name not in known:
                raise ValueError(f"{name[:70]!r} is no channel; {suggest(name, known)}")
            if factor == 0 or (name == TIME and factor < 0):
                raise ValueError(f"{name} cannot be {factor:g}; give the size of one count")
        return scale


def setting(*examples: str) -> str:
    """The end of a message whose cure is a key of the file driver."""
    return f"set {' or '.join(examples)} (--set KEY=VALUE, or in the rig's sensor table)"
