"""The demo's table of strides, beside the truth."""

import os
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from gaitstream.demo import scene
from gaitstream.messages import Event, Message, Status, Stride
from gaitstream.simulation import TrueStride

# A column's units also give its width. Together they fill 80 characters.
_SPEED, _SLOPE, _BOTH = "   m/s", "      °", "   m/s    °"
_COLUMNS = dict.fromkeys(("gait", "foot", "left_shoe", "shank"), _BOTH) | {
    "pair": _SPEED,
    "pendulum": _SPEED,
    "strain": _SLOPE,
}
_SHORT_NAMES = {"left_shoe": "shoe", "pendulum": "pend"}
_TITLES = "".join(_SHORT_NAMES.get(name, name).rjust(len(units)) for name, units in _COLUMNS.items())
_HEADER = f"      truth{_TITLES} ankle\n{_BOTH}{''.join(_COLUMNS.values())}     °"
_HEADER_EVERY = 18  # rows: it stays on a screen of 24
_CURRENT_S = 1.5  # an estimator's stride is left out when it is this much older than the row's

_WELCOME = """\
  Dashboard   {url}
  Subscribe   mosquitto_sub -h 127.0.0.1 -p {mqtt_port} -t gaitstream/demo/gait/stride
  Stop        Ctrl-C

Each row is a stride: true speed and slope, then all methods combined (gait),
then each one (x: invalid; only foot and shoe follow a run), and last the offset
of a powered ankle that follows the advice.
"""
_REMINDER = "\nSIMULATED   Dashboard: {url}   Stop: Ctrl-C"


class Screen:
    """Prints from a thread, so that a paused terminal or a full pipe never holds up the service."""

    def __init__(self, on_closed: Callable[[], object]) -> None:
        self._lines: queue.Queue[str] = queue.Queue(maxsize=200)
        self._on_closed = on_closed
        threading.Thread(target=self._write, name="screen", daemon=True).start()

    def show(self, line: str) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    def _write(self) -> None:
        try:
            while True:
                os.write(sys.stdout.fileno(), f"{self._lines.get()}\n".encode(sys.stdout.encoding, "replace"))
        except OSError:
            with suppress(RuntimeError):  # the loop has closed already
                self._on_closed()


class Table:
    """A row for each combined stride of the left leg, with every estimator's newest."""

    def __init__(self, show: Callable[[str], None], origin_s: float, mqtt_port: int, http_port: int) -> None:
        """`origin_s` is the `time.monotonic()` of the walker's time 0."""
        self._show = show
        self._origin_s = origin_s
        self._addresses = {"url": f"http://127.0.0.1:{http_port}/", "mqtt_port": mqtt_port}
        self._truth = scene.make_walker().strides("left")
        self._around = deque([next(self._truth)], maxlen=4)
        self._newest: dict[str, Stride] = {}
        self._waiting: tuple[TrueStride, Stride] | None = None
        self._welcomed = False
        self._rows = 0

    def take(self, topic: str, message: Message) -> None:
        name = topic.split("/")[2]
        if isinstance(message, Status) and message.state == "online" and not self._welcomed:
            self._welcomed = True
            self._show(_WELCOME.format_map(self._addresses))
        elif isinstance(message, Event) and name == "gait" and message.event == "stop":
            self._show_row()
            self._show("  standing")
        elif isinstance(message, Stride) and name != "gait":
            self._newest[name] = message
        elif isinstance(message, Stride):
            # A row waits for the other leg's step, by when the later methods have judged the same stride.
            self._show_row()
            if message.side == "left":
                self._waiting = self._true_stride(message), message

    def _show_row(self) -> None:
        if not self._waiting:
            return
        (truth, combined), self._waiting = self._waiting, None
        if self._rows % _HEADER_EVERY == 0:
            if self._rows:
                self._show(_REMINDER.format_map(self._addresses))
            self._show(_HEADER)
        self._rows += 1
        strides = {**self._newest, "gait": combined}
        cells = "".join(_cell(strides.get(name), units, combined.known_at_s) for name, units in _COLUMNS.items())
        self._show(
            f"{_speed(truth.speed_m_s)}{_angle(truth.inclination_deg)}{cells} {_angle(combined.ankle_offset_deg)}"
        )

    def _true_stride(self, stride: Stride) -> TrueStride:
        ago_s = stride.known_at_s - (stride.initial_contact_s or stride.end_s)
        landing_s = time.monotonic() - self._origin_s - ago_s
        while self._around[-1].initial_contact_s < landing_s:
            self._around.append(next(self._truth))
        return min(self._around, key=lambda truth: abs(truth.initial_contact_s - landing_s))


def _cell(stride: Stride | None, units: str, now_s: float) -> str:
    text = ""
    if stride and now_s - stride.known_at_s < _CURRENT_S:
        text = _speed(stride.speed_m_s) * (units != _SLOPE) + _angle(stride.inclination_deg) * (units != _SPEED)
        text = text if stride.valid else "x"
    return text.rjust(len(units))


def _speed(speed_m_s: float | None) -> str:
    return " " * 6 if speed_m_s is None else f"{speed_m_s:6.2f}"


def _angle(angle_deg: float | None) -> str:
    return " " * 5 if angle_deg is None else f"{angle_deg:+z5.1f}"
