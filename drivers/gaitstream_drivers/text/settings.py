"""The rig keys that say what a board's lines mean."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gaitstream.driver import channels
from gaitstream.settings import fold_case
from gaitstream.spelling import suggest
from gaitstream_drivers.transports.ble.settings import SerialOrBleSettings

TIME, COUNTER, SKIP = "time", "counter", "skip"
GROUPS = {"acc": channels.ACC, "gyr": channels.GYR, "acc_high": channels.ACC_HIGH}
MEASURED = (
    *channels.FORCE_SHOE,
    *channels.ACC_HIGH,
    channels.FORCE_Z,
    channels.ANKLE_MOMENT,
    channels.STRAIN,
    channels.BELT_SPEED,
    channels.BELT_INCLINATION,
)
SI_PER_UNIT = {
    **{"s": 1.0, "ms": 1e-3, "us": 1e-6},
    **{"m/s2": 1.0, "g": channels.GRAVITY_M_S2, "mg": channels.GRAVITY_M_S2 / 1000},
    **{"rad/s": 1.0, "deg/s": math.radians(1)},
}
_SPELLINGS = {"µs": "us", "μs": "us", "m/s²": "m/s2", "m/s^2": "m/s2", "°/s": "deg/s", "dps": "deg/s"}


def _plain_unit(value: object) -> object:
    return _SPELLINGS.get(folded, folded) if isinstance(folded := fold_case(value), str) else value


def unit_key(column: str) -> str | None:
    """The key that gives this column's unit. The others have it in their names."""
    return (
        "time_unit" if column == TIME else "acc_unit" if "acc_" in column else "gyr_unit" if "gyr_" in column else None
    )


class TextSettings(SerialOrBleSettings):
    columns: tuple[Annotated[str, BeforeValidator(fold_case)], ...] = Field(min_length=1, max_length=64)
    """One for each field of a line: a channel such as acc_x or strain_v, or time, counter or skip."""
    rate_hz: float | None = Field(None, ge=5, le=5000)
    """About how many lines come in a second; the real rate is measured. Needed without a time column."""
    time_unit: Annotated[Literal["s", "ms", "us"], BeforeValidator(_plain_unit)] | None = None
    acc_unit: Annotated[Literal["m/s2", "g", "mg"], BeforeValidator(_plain_unit)] | None = None
    gyr_unit: Annotated[Literal["rad/s", "deg/s"], BeforeValidator(_plain_unit)] | None = None
    scale: dict[str, float] = Field(default_factory=dict)
    """For raw counts: the factor from a printed number to its unit, by column or for all of acc, gyr or acc_high."""
    wrap_bits: int = Field(32, ge=8, le=64)  # as Arduino's millis() and micros()
    """The width of the printed time or counter."""
    acc_range_g: float | None = Field(None, gt=0, le=1000)
    """The accelerometer's range. With it, clipped samples are flagged."""
    gyr_range_deg_s: float | None = Field(None, gt=0, le=100_000)
    """The gyroscope's range. With it, clipped samples are flagged."""

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        known = (TIME, COUNTER, SKIP, *MEASURED)
        for column in columns:
            if column not in known:
                raise ValueError(f"unknown column {column!r}; {suggest(column, known)}")
            if column != SKIP and columns.count(column) > 1:
                raise ValueError(f"{column} is named twice; call one of them skip")
        for axes in GROUPS.values():
            if 0 < len(missing := [axis for axis in axes if axis not in columns]) < 3:
                raise ValueError(f"all three axes are needed; add {' and '.join(missing)}")
        if TIME in columns and COUNTER in columns:
            raise ValueError("time makes a counter needless; call that column skip")
        if not set(columns) & set(MEASURED):
            raise ValueError("no column is a measurement; name one, such as acc_x or strain_v")
        return columns

    @model_validator(mode="after")
    def _columns_are_explained(self) -> Self:
        # No unit has a default: a wrong guess would give a wrong speed that looks right.
        needed = {unit_key(column) for column in self.columns}
        for key, choices in (
            ("time_unit", "s, ms or us"),
            ("acc_unit", "m/s2, g or mg"),
            ("gyr_unit", "rad/s or deg/s"),
        ):
            if key in needed and getattr(self, key) is None:
                raise ValueError(f"add {key}: {choices}")
            if key not in needed and getattr(self, key) is not None:
                raise ValueError(f"no column needs {key}; add the column, or remove the key")
        if TIME not in self.columns and self.rate_hz is None:
            raise ValueError("add rate_hz, or let the board print its time and add a time column")
        scalable = [column for column in self.columns if column in (TIME, *MEASURED)]
        scalable += [group for group, axes in GROUPS.items() if axes[0] in self.columns]
        for name, factor in self.scale.items():
            if name not in scalable:
                raise ValueError(f"scale names {name!r}, which is no column; {suggest(name, scalable)}")
            if factor == 0 or (name == TIME and factor < 0):
                raise ValueError(f"scale.{name} cannot be {factor:g}; give the size of one count")
        for key, axes in (("acc_range_g", channels.ACC), ("gyr_range_deg_s", channels.GYR)):
            if getattr(self, key) and axes[0] not in self.columns:
                raise ValueError(f"no column needs {key}; add the columns, or remove the key")
        return self

    def si_per_number(self, column: str) -> float:
        key = unit_key(column)
        group = next((group for group, axes in GROUPS.items() if column in axes), "")
        return (SI_PER_UNIT[getattr(self, key)] if key else 1) * self.scale.get(column, 1) * self.scale.get(group, 1)
