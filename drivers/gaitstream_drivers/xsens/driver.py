"""The `xsens` driver."""

import logging
from collections.abc import Iterable, Mapping, Sequence

from pydantic import Field

from gaitstream.driver import Advertisement, Emulated, Emulation, InputError, Samples, SerialPort, Sink
from gaitstream_drivers.protocols.counter import Unwrapper
from gaitstream_drivers.transports.serial_link import open_serial
from gaitstream_drivers.transports.serial_settings import USUAL_BAUDS, SerialDriver, SerialSettings
from gaitstream_drivers.xsens import protocol
from gaitstream_drivers.xsens.conversation import Conversation, DeviceId, configuring, identify
from gaitstream_drivers.xsens.emulator import emulate

log = logging.getLogger(__name__)


class XsensSettings(SerialSettings):
    rate_hz: int = Field(100, ge=10, le=2000)
    """Set on the device. The rate that it grants is the one used."""
    device_id: DeviceId | None = None
    """Which of an Xbus Master's trackers this is, in hexadecimal as on its label."""


class XsensDriver(SerialDriver[XsensSettings]):
    settings_type = XsensSettings
    shares_port = True

    def __init__(self, sensors: Mapping[str, XsensSettings]) -> None:
        super().__init__(sensors)
        self.require_equal("rate_hz")
        device_ids = {int(settings.device_id, 16) for settings in sensors.values() if settings.device_id}
        if len(sensors) > 1 and len(device_ids) < len(sensors):
            raise InputError(f"the sensors {' and '.join(sensors)} share a port; give each its own device_id")
        self._counter = Unwrapper(2**16)
        self._decoder = protocol.Data2Decoder()

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        async with open_serial(self.settings) as link, configuring(link, self.settings.baud) as device:
            found = await device.scan()
            device_ids = device.require(found, (settings.device_id for settings in self.sensors.values()))
            trackers = dict(zip(device_ids, (sinks[name] for name in self.sensors), strict=True))
            if not found.is_xbus_master and (rate_hz := await device.select_data2(self.settings.rate_hz)):
                await self._stream_data2(device, rate_hz, trackers[device_ids[0]])
            else:
                output = protocol.BUS_MOTION if found.is_xbus_master else protocol.LONE_MOTION
                await self._stream_data(
                    device, await device.select_data(found, output, self.settings.rate_hz), trackers
                )

    async def _stream_data2(self, device: Conversation, rate_hz: int, sink: Sink) -> None:
        def deliver(messages: list[bytes]) -> None:
            if samples := self._decoder.decode(messages):
                sink.deliver(samples)

        sink.start(rate_hz)
        await device.stream(protocol.Mid.DATA2, deliver, [sink])

    async def _stream_data(self, device: Conversation, layout: protocol.Layout, trackers: dict[int, Sink]) -> None:
        def deliver(messages: list[bytes]) -> None:
            times_s = layout.times_s(messages, self._counter)
            for device_id, sink in trackers.items():
                if samples := layout.motion(messages, times_s, device_id):
                    sink.deliver(samples)

        for sink in trackers.values():
            sink.start(layout.rate_hz)
        await device.stream(protocol.Mid.DATA, deliver, trackers.values())

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        return {} if isinstance(found, SerialPort) and "xsens" in found.description.lower() else None

    @classmethod
    async def probe(cls, port: str) -> dict[str, object] | None:
        for baud in USUAL_BAUDS:
            async with open_serial(SerialSettings(port=port, baud=baud)) as link:
                if found := await identify(link):
                    device_ids = [f"{tracker.device_id:08X}" for tracker in found.trackers]
                    if len(device_ids) < 2:
                        return {"baud": baud}
                    log.info("%s has the trackers %s; each can be a sensor", port, ", ".join(device_ids))
                    return {"baud": baud, "device_id": device_ids[0]}
        return None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
