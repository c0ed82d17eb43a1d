"""The `force-shoe` driver."""

import logging
from collections.abc import Iterable, Mapping, Sequence

from gaitstream.driver import DeviceError, Emulated, Emulation, InputError, Samples, Sink
from gaitstream_drivers.force_shoe.emulator import emulate
from gaitstream_drivers.force_shoe.protocol import OUTPUT, ShoeDecoder
from gaitstream_drivers.force_shoe.settings import ForceShoeSettings
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import SerialDriver
from gaitstream_drivers.xsens.conversation import configuring
from gaitstream_drivers.xsens.protocol import Mid

log = logging.getLogger(__name__)


class ForceShoeDriver(SerialDriver[ForceShoeSettings]):
    settings_type = ForceShoeSettings
    shares_port = True

    def __init__(self, sensors: Mapping[str, ForceShoeSettings]) -> None:
        super().__init__(sensors)
        self.require_equal("rate_hz")
        # They outlive a connection: a zero found once stays good, and the person may be standing by then.
        self._shoes = {name: ShoeDecoder(settings.heel, settings.forefoot) for name, settings in sensors.items()}
        self._unsettled = [(name, pad) for name, shoe in self._shoes.items() for pad in shoe.pads]
        self._device_ids = [f"{pad.device_id:08X}" for _, pad in self._unsettled]
        if len(set(self._device_ids)) < len(self._device_ids):
            raise InputError("a device_id stands twice; give each heel and forefoot the one on its own tracker")
        self._counter = Unwrapper(2**16)

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        async with open_serial(self.settings) as link, configuring(link, self.settings.baud) as device:
            found = await device.scan()
            if not found.is_xbus_master:
                raise DeviceError(
                    f'{link.name} has a lone tracker, not an Xbus Master; use driver = "xsens"', permanent=True
                )
            device.require(found, self._device_ids)
            layout = await device.select_data(found, OUTPUT, self.settings.rate_hz)

            def deliver(messages: list[bytes]) -> None:
                times_s = layout.times_s(messages, self._counter)
                for name, shoe in self._shoes.items():
                    if samples := shoe.decode(messages, times_s, layout):
                        sinks[name].deliver(samples)
                    if shoe.trouble:
                        sinks[name].fail(shoe.trouble)
                if self._unsettled:
                    self._log_zeros()

            for sink in sinks.values():
                sink.start(layout.rate_hz)
            await device.stream(Mid.DATA, deliver, sinks.values())

    def _log_zeros(self) -> None:
        for name, pad in self._unsettled:
            if pad.zeroing.source == "swing" and pad.zeroing.unloaded_v is not None:
                volts = [round(each, 5) for each in pad.zeroing.unloaded_v]
                log.info("[sensors.%s.%s] zeroed in swing: unloaded_v = %s", name, pad.name, volts)
        self._unsettled = [(name, pad) for name, pad in self._unsettled if not pad.zeroing.is_final]

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
