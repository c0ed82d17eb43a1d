"""Writes to a WitMotion unit's registers. None is acknowledged, and none is saved to its flash."""

UNLOCK = b"\xff\xaa\x69\x88\xb5"

_CONTENT, _RATE, _FILTER, _BLE_CONTENT = 0x02, 0x03, 0x1F, 0x96
_RATE_CODES = {10: 0x06, 20: 0x07, 50: 0x08, 100: 0x09, 200: 0x0B}
# About 20, 43 and 95 Hz. The factory's 20 Hz blunts a landing, and the vendor blames it for uneven output at 100 Hz.
_FILTER_CODES = {10: 4, 20: 4, 50: 3, 100: 2, 200: 2}


def _write(register: int, value: int) -> bytes:
    return bytes([0xFF, 0xAA, register, value, 0])


def set_rate(rate_hz: int) -> bytes:
    return _write(_RATE, _RATE_CODES[rate_hz])


def set_filter(rate_hz: int) -> bytes:
    return _write(_FILTER, _FILTER_CODES[rate_hz])


# For units with 11-byte frames: acceleration and angular velocity alone, which halves the line's load.
SEND_ONLY_MOTION = _write(_CONTENT, 0x06)
# For the others, whose frames would otherwise hold displacement and velocity under the same header.
SEND_ACCELERATION = _write(_BLE_CONTENT, 0)
