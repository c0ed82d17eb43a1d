"""The `ion` driver."""

from collections.abc import Iterable, Sequence

from pydantic import Field, field_validator

from gaitstream.driver import Emulated, Emulation, Samples
from gaitstream.settings import Axis
from gaitstream_drivers.ion.emulator import emulate
from gaitstream_drivers.ion.protocol import IonDecoder
from gaitstream_drivers.node.driver import NodeDriver
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.transports.ble.settings import SerialOrBleSettings


class IonSettings(SerialOrBleSettings):
    baud: int = Field(921600, ge=300, le=12_000_000)  # 1 kHz in batches of five fills 216 kbit/s
    """The node's baud rate."""
    high_g_axes: tuple[Axis, Axis, Axis] = ("+x", "+y", "+z")
    """The ADXL377's axes that point along the MPU-6000's x, y and z. On a board's reverse side two are negative."""

    @field_validator("high_g_axes")
    @classmethod
    def _each_axis_once(cls, axes: tuple[Axis, Axis, Axis]) -> tuple[Axis, Axis, Axis]:
        if len({axis[1] for axis in axes}) < 3:
            raise ValueError('name each of x, y and z once, as in ["-x", "+y", "-z"]')
        return axes


class IonDriver(NodeDriver[IonSettings]):
    settings_type = IonSettings
    name = "ion"
    bauds = (921600, 460800, 115200)

    def decoder(self, unwrap_us: Unwrapper) -> IonDecoder:
        return IonDecoder(unwrap_us, self.settings.high_g_axes)

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
