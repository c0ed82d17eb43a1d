"""From the ADC's counts to volts."""

import struct

from gaitstream.driver import DeviceError, channels
from gaitstream_drivers.node.frame import NodeDecoder
from gaitstream_drivers.protocols.counter import Unwrapper

REFERENCE_V = 5.0  # a PIC's usual supply, which is also its ADC's reference


class StrainDecoder(NodeDecoder):
    driver = "pic-strain"

    def __init__(self, unwrap_us: Unwrapper | None = None, reference_v: float = REFERENCE_V) -> None:
        super().__init__(unwrap_us)
        self._reference_v = reference_v

    def prepare(self, kind: int, scales: int) -> None:
        self.channels = (channels.STRAIN, channels.STRAIN_CLIPPED)
        self._bits = scales >> 4

    def convert(self, body: bytes) -> list[float]:
        counts = struct.unpack(f">{len(body) // 2}H", body)
        full_scale = 2**self._bits
        if max(counts) >= full_scale:
            raise DeviceError(
                f"the node sends the count {max(counts)}, too large for {self._bits} bits; its firmware must "
                "right-justify the ADC's result (ADFM = 1)"
            )
        values: list[float] = []
        for count in counts:
            values += count * self._reference_v / full_scale, count in (0, full_scale - 1)
        return values
