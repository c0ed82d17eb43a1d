"""The options of emulators that can be on Bluetooth LE."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from gaitstream_drivers.emulation.options import EmulatorOptions, PerSource

_Address = Annotated[str, StringConstraints(pattern=r"^[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5}$", to_upper=True)]
_SERIAL_ONLY = {"port", "baud"}
_BLE_ONLY = {"address", "interval_ms", "mtu", "stall_every_s", "drop_every_s"}


class BleOptions(EmulatorOptions):
    link: Literal["ble", "serial"] = "ble"
    address: PerSource[_Address] | None = None
    """One for each source, so that a rig keeps its address from one emulator to the next. By default random."""
    interval_ms: float = Field(30, ge=7.5, le=4000)  # what most hosts settle on
    """The connection interval: notifications wait for the next of these steps."""
    mtu: int = Field(247, ge=23, le=517)
    """A notification holds three bytes less than this."""
    stall_every_s: float | None = Field(None, gt=0)
    """Nothing gets through for 250 ms, this often."""
    drop_every_s: float | None = Field(None, gt=0)
    """The link is lost this long after each connect."""

    @model_validator(mode="after")
    def _options_fit_link(self) -> Self:
        if unfit := self.model_fields_set & (_SERIAL_ONLY if self.link == "ble" else _BLE_ONLY):
            raise ValueError(f"{' and '.join(sorted(unfit))} cannot go with link={self.link}")
        return self


class BleOnlyOptions(BleOptions):
    link: Literal["ble"] = "ble"


class SerialOrBleOptions(BleOptions):
    link: Literal["ble", "serial"] = "serial"
