"""What a driver implements, and what the service hands it."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Protocol, TypeAlias, TypeVar

from gaitstream.body import Mounting
from gaitstream.driver.discovery import Advertisement, Scanner, SerialPort
from gaitstream.errors import InputError
from gaitstream.samples import Samples


class SensorSettings(Mounting):
    """The keys of `[sensors.<name>]` but `driver`. A driver subclasses this to add its own."""


class Sink(Protocol):
    """Takes one sensor's samples. Call it on the event loop's thread; no call blocks."""

    def start(self, rate_hz: float | None, *, has_clock: bool = True, silence_s: float | None = None) -> None:
        """Announce a stream, after each (re)connection and before its first samples.

        `rate_hz` is the nominal rate, or None if unknown. A device without a clock of its own is timed by sample
        count over nominal rate, and the service finds the real rate. `silence_s` is for slow devices: how long
        without samples is normal.
        """

    def deliver(self, samples: Samples, arrived_s: float | None = None) -> None:
        """Hand on samples in SI units, timed by the device's clock in seconds, with wraps undone.

        Pass repeats, gaps, jumps and restarts on as they are: the service deals with them.
        The service keeps the arrays, so make new ones for each call.
        `arrived_s` is `time.monotonic()` when the last of them arrived; by default, now.
        """

    def count_bad_frames(self, count: int) -> None:
        """Add to the frames that the protocol had to drop."""

    def fail(self, reason: str) -> None:
        """Say why this sensor gives nothing while the driver carries on. The next samples clear it."""


@dataclass(frozen=True)
class Emulation:
    """How an emulator plays its sources."""

    # The `time.monotonic()` of the sources' time 0, to keep several devices in step. What falls due while the
    # device is not streaming is skipped. None: the sources start when streaming first does.
    origin_s: float | None = None
    options: Mapping[str, str] = field(default_factory=dict)  # the device's own, such as wireless=true
    # Filled by the emulator before it yields: variables that a driver's process needs to reach it.
    environment: dict[str, str] = field(default_factory=dict)


Emulated: TypeAlias = AbstractAsyncContextManager[list[dict[str, object]]]
"""Plays for as long as it is entered. Yields for each source the rig keys that reach it."""

SettingsT = TypeVar("SettingsT", bound=SensorSettings)


class Driver(ABC, Generic[SettingsT]):
    """Serves the sensors behind one link. Register it in the entry point group `gaitstream.drivers`."""

    settings_type: ClassVar[type[SensorSettings]]
    scanners: ClassVar[tuple[Scanner, ...]] = ()  # `gaitstream devices` runs each once, however many drivers name it

    def __init__(self, sensors: Mapping[str, SettingsT]) -> None:
        """Opens nothing. Raise InputError if these sensors cannot share their link."""
        self.sensors = sensors

    @classmethod
    def link(cls, settings: SettingsT) -> Hashable | None:
        """Sensors of this driver with an equal link, such as a port, get one instance. None is never shared."""
        return None

    @abstractmethod
    async def run(self, sinks: Mapping[str, Sink]) -> None:
        """Connect, configure and stream until cancelled, then stop the device and close the link.

        On trouble raise DeviceError: the service calls `run` again. Return only if the data has ended for good.
        """

    @classmethod
    def read(cls, settings: SettingsT) -> Iterator[Samples] | None:
        """Stored samples at full speed, in blocks of bounded size and with rising times. None for a live device."""
        return None

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        """If this looks like one of the driver's devices, its rig keys. For a port, leave out the port. No I/O."""
        return None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        """Like `recognise`, but the user has allowed opening the port and asking. Change no setting of the device."""
        return None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        """Play each source, read lazily, as one sensor."""
        raise InputError("this driver has no emulator")
