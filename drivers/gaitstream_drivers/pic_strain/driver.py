"""The `pic-strain` driver."""

from collections.abc import Iterable, Sequence

from pydantic import Field

from gaitstream.driver import Emulated, Emulation, Samples
from gaitstream_drivers.node.driver import NodeDriver
from gaitstream_drivers.pic_strain.emulator import emulate
from gaitstream_drivers.pic_strain.protocol import REFERENCE_V, StrainDecoder
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.transports.ble.settings import SerialOrBleSettings


class PicStrainSettings(SerialOrBleSettings):
    reference_v: float = Field(REFERENCE_V, gt=0, le=50)
    """The ADC's reference voltage. A strain model holds only for the value that it was calibrated with."""


class PicStrainDriver(NodeDriver[PicStrainSettings]):
    settings_type = PicStrainSettings
    name = "pic-strain"
    bauds = (115200, 9600)

    def decoder(self, unwrap_us: Unwrapper) -> StrainDecoder:
        return StrainDecoder(unwrap_us, self.settings.reference_v)

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
