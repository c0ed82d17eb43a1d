"""The options that every emulator takes."""

from pathlib import Path
from typing import Annotated, Self, TypeVar

from pydantic import BeforeValidator, Field, ValidationError

from gaitstream.driver import Emulation, InputError
from gaitstream.settings import Settings
from gaitstream.spelling import suggest

ValueT = TypeVar("ValueT")


def _split(value: object) -> object:
    return value.split(",") if isinstance(value, str) else value


# Values with commas between, one for each source. The last stands for all further sources.
PerSource = Annotated[tuple[ValueT, ...], BeforeValidator(_split), Field(min_length=1)]


def for_source(values: tuple[ValueT, ...], index: int) -> ValueT:
    return values[min(index, len(values) - 1)]


class EmulatorOptions(Settings):
    """An emulator subclasses this to add its own."""

    clock_ppm: PerSource[Annotated[float, Field(ge=-500_000, le=1_000_000)]] = (0.0,)
    """How fast the device's clock, and with it its sampling, runs."""
    clock_start_s: PerSource[Annotated[float, Field(ge=0, le=1e9)]] = (0.0,)
    """What the device's clock reads when the source starts."""
    loss: PerSource[Annotated[float, Field(ge=0, le=1)]] = (0.0,)
    """The share of packets that never arrive."""
    burst_ms: float = Field(0, ge=0, le=1000)
    """Packets are held back and sent together this often."""
    port: Path | None = None
    """Where the port appears, so that a rig keeps its port from one emulator to the next."""
    baud: int | None = Field(None, gt=0)
    """A port opened at another rate gets garbage. By default any rate works."""

    @classmethod
    def parse(cls, emulation: Emulation) -> Self:
        try:
            return cls.model_validate(dict(emulation.options))
        except ValidationError as error:
            problem = error.errors()[0]
            key = str(problem["loc"][0]) if problem["loc"] else ""
            if problem["type"] == "extra_forbidden":
                raise InputError(f"unknown emulator option {key!r}; {suggest(key, cls.model_fields)}") from None
            place = f"option {key}={emulation.options[key]}" if key in emulation.options else "options"
            raise InputError(f"emulator {place}: {problem['msg'].removeprefix('Value error, ')}") from None


def baud_key(options: EmulatorOptions, bytes_s: float = 0) -> dict[str, object]:
    """The rig's `baud`, where the usual 115200 will not do."""
    baud = options.baud or (921600 if bytes_s * 10 > 115200 else None)
    return {"baud": baud} if baud else {}
