"""The `ftms-treadmill` driver."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence

from gaitstream.driver import Advertisement, Emulated, Emulation, Samples, SerialPort, Sink
from gaitstream_drivers.ftms_treadmill import protocol
from gaitstream_drivers.ftms_treadmill.emulator import emulate
from gaitstream_drivers.transports.ble.connection import Profile
from gaitstream_drivers.transports.ble.settings import BleDriver, BleSettings

SILENCE_S = 3.5  # machines report about once a second
# Some report only while the belt runs, and the scan of a reconnect disturbs the sensors: so silence keeps the link.
RECONNECT_S = 120.0


class FtmsTreadmillDriver(BleDriver[BleSettings]):
    settings_type = BleSettings
    profile = Profile(
        service=protocol.SERVICE,
        notify=protocol.TREADMILL_DATA,
        records=True,
        silence_cure="some treadmills report only while the belt runs",
    )

    async def run(self, sinks: Mapping[str, Sink]) -> None:
        (sink,) = sinks.values()
        clock = asyncio.get_running_loop().time
        decoder = protocol.TreadmillDecoder()
        heard_s = 0.0

        def take(packet: bytes) -> None:
            nonlocal heard_s
            counted = decoder.bad_frames
            record = decoder.feed(packet)
            if decoder.bad_frames != counted:
                sink.count_bad_frames(1)
            # Records carry no time and keep no rate, so their arrival is their time.
            if record and (sample := protocol.to_sample(record, clock())):
                heard_s = clock()
                sink.deliver(sample)

        async with self.open_link() as link:
            sink.start(None, silence_s=SILENCE_S)
            heard_s = clock()
            while True:
                began_s, bad_frames = clock(), decoder.bad_frames
                await link.listen(take, SILENCE_S)
                if heard_s <= began_s:
                    trouble = link.silence() if decoder.bad_frames == bad_frames else link.noise()
                    if clock() - heard_s > RECONNECT_S:
                        raise trouble
                    sink.fail(str(trouble))

    @classmethod
    def recognise(cls, found: SerialPort | Advertisement) -> dict[str, object] | None:
        if isinstance(found, Advertisement) and protocol.SERVICE in found.services:
            return {"ble": found.address}
        return None

    @classmethod
    def emulate(cls, sources: Sequence[Iterable[Samples]], emulation: Emulation) -> Emulated:
        return emulate(sources, emulation)
