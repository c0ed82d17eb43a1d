"""Public: reads a rig's estimates from a plain control loop, never blocking and never handing out an old value.

with Client("lab") as gait:
    while True:
        if speed := gait.speed():
            use(speed.message.speed_m_s)
"""

import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, Self, TypeVar, cast

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import ValidationError

from gaitstream.messages import (
    AnkleOffsetInput,
    ControlError,
    Estimate,
    Event,
    Inclination,
    Input,
    MarkInput,
    Message,
    Phase,
    Speed,
    Status,
    Stride,
    TreadmillInput,
)
from gaitstream.messages.topics import ESTIMATES, model_for

__all__ = ["Client", "Reading"]

log = logging.getLogger(__name__)

STRIDE_MAX_AGE_S = 2.5  # the next stride is then overdue, even at 1 km/h
PHASE_MAX_AGE_S = 0.1
EVENT_MAX_AGE_S = 0.25
MAX_TRANSIT_S = 1.0  # the service sends nothing older, so anything older was held up on the way
MAX_FUTURE_S = 0.1  # further ahead, the two computers' clocks disagree and no age can be trusted
SILENCE_S = 1.5  # three heartbeats
MAX_PAYLOAD_BYTES = 64 * 1024

EstimateT = TypeVar("EstimateT", bound=Estimate)
Side = Literal["left", "right"]


@dataclass(frozen=True, slots=True)
class Reading(Generic[EstimateT]):
    message: EstimateT
    age_s: float  # since the newest sample that it rests on


class Client:
    """Connects, and reconnects, in a thread of its own. Every reading is None when stale or offline."""

    def __init__(
        self,
        rig: str,
        host: str = "127.0.0.1",
        port: int = 1883,
        *,
        source: str = "gait",
        username: str | None = None,
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
        on_message: Callable[[Estimate], None] | None = None,
    ) -> None:
        """`source` is an estimator's name, or `gait` for all combined.

        `on_message` gets each fresh estimate on the client's thread, for code that must not miss an event.
        """
        for name in (rig, source):
            if not name or not set(name).isdisjoint("/+#\0"):
                raise ValueError(f"{name!r} is no name of a rig or an estimator: it cannot be empty or hold / + #")
        self._prefix = f"gaitstream/{rig}/"
        self._source = source
        self._on_message = on_message
        # Replaced or assigned whole, never changed in steps, so that the control loop needs no lock.
        self._newest: dict[tuple[str, str | None], tuple[Estimate, float]] = {}
        self._heard_s = -float("inf")
        self._run_id: str | None = None
        self._logged: set[str] = set()
        self._lacking_side: set[str] = set()  # leaves that were asked for by leg, in vain
        self._waiting_for_status: threading.Timer | None = None
        self.status: Status | None = None
        self.rejected_messages = 0  # too old on arrival, from the future, or malformed
        self._mqtt = paho.Client(CallbackAPIVersion.VERSION2)
        self._mqtt.username_pw_set(username or ("gaitstream" if password else None), password)
        if tls:
            self._mqtt.tls_set_context(tls)
        self._mqtt.reconnect_delay_set(1, 1)
        self._mqtt.on_connect = self._connected
        self._mqtt.on_connect_fail = lambda *_: self._log_once(f"cannot reach a broker at {host}:{port}; still trying")
        self._mqtt.on_disconnect = lambda *_: self._forget()
        self._mqtt.on_message = self._receive
        self._mqtt.connect_async(host, port, keepalive=5)
        self._mqtt.loop_start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._mqtt.disconnect()
        self._mqtt.loop_stop()
        self._forget()

    @property
    def online(self) -> bool:
        """The service says so, and something fresh has come from it lately."""
        status = self.status
        return status is not None and status.state == "online" and time.monotonic() - self._heard_s < SILENCE_S

    def newest(
        self, kind: type[EstimateT], side: Side | None = None, max_age_s: float | None = None
    ) -> Reading[EstimateT] | None:
        """The newest message of a kind, of one leg or of any. None if that one is invalid or older than allowed."""
        found = self._newest.get((kind.leaf, side))
        if found is None and side:
            self._lacking_side.add(kind.leaf)  # the client's thread says why, since logging can block
        if found is None or not self.online:
            return None
        message, known_s = found
        age_s = max(time.monotonic() - known_s, 0.0)
        if age_s > (_max_age_s(kind) if max_age_s is None else max_age_s) or not getattr(message, "valid", True):
            return None
        return Reading(cast(EstimateT, message), age_s)

    def speed(self) -> Reading[Speed] | None:
        return self.newest(Speed)

    def inclination(self) -> Reading[Inclination] | None:
        return self.newest(Inclination)

    def control_error(self) -> Reading[ControlError] | None:
        return self.newest(ControlError)

    def stride(self, side: Side | None = None) -> Reading[Stride] | None:
        return self.newest(Stride, side)

    def phase(self, side: Side | None = None) -> float | None:
        """The leg's phase at this instant, extrapolated. Without `side`, only for a rig that follows one leg."""
        if side is None and sum(("phase", leg) in self._newest for leg in ("left", "right")) > 1:
            return None
        reading = self.newest(Phase, side)
        if not reading or reading.message.phase is None or reading.message.rate_hz is None:
            return None
        ahead_s = reading.age_s + reading.message.known_at_s - reading.message.time_s
        return (reading.message.phase + reading.message.rate_hz * ahead_s) % 1

    def send_ankle_offset(self, ankle_offset_deg: float) -> bool:
        """Report the ankle's setting: on every change, and once a second. False if there is no connection."""
        return self._send(AnkleOffsetInput(ankle_offset_deg=ankle_offset_deg))

    def send_treadmill(self, speed_m_s: float | None = None, inclination_deg: float | None = None) -> bool:
        return self._send(TreadmillInput(speed_m_s=speed_m_s, inclination_deg=inclination_deg))

    def send_mark(self, label: str) -> bool:
        return self._send(MarkInput(label=label))

    def _send(self, message: Input) -> bool:
        if not self._mqtt.is_connected():
            return False
        payload = message.model_dump_json(exclude_none=True)
        return not self._mqtt.publish(f"{self._prefix}input/{message.leaf}", payload).rc

    def _connected(self, mqtt: paho.Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._log_once(f"the broker refuses this client ({reason}); check username and password")
            return
        cast(socket.socket, mqtt.socket()).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        topics = ["status", "heartbeat", *(f"{self._source}/{leaf}" for leaf in ESTIMATES)]
        mqtt.subscribe([(self._prefix + topic, 0) for topic in topics])
        self._waiting_for_status = threading.Timer(SILENCE_S, self._require_status)
        self._waiting_for_status.daemon = True
        self._waiting_for_status.start()

    def _require_status(self) -> None:
        if self.status is None:
            self._log_once(f"nothing comes on {self._prefix}status; start that rig, or check its name")

    def _forget(self) -> None:
        if self._waiting_for_status:
            self._waiting_for_status.cancel()
        self.status, self._newest = None, {}

    def _receive(self, _mqtt: paho.Client, _data: Any, packet: paho.MQTTMessage) -> None:
        message = self._parse(packet)
        if isinstance(message, Status):
            if message.state == "offline" or message.run_id != self._run_id:
                self._newest = {}
            self.status, self._run_id = message, message.run_id
            if message.estimators and self._source not in ("gait", *message.estimators):
                known = ", ".join(message.estimators)
                self._log_once(f"the rig has no estimator {self._source!r}; as source, choose from gait, {known}")
            return
        age_s = time.time() - message.timestamp if message and message.timestamp is not None else float("inf")
        if message is None or packet.retain or not -MAX_FUTURE_S <= age_s <= MAX_TRANSIT_S:
            self.rejected_messages += 1
            if message and not packet.retain:
                self._log_once("a message was not fresh on arrival; if none is, set both computers' clocks by NTP")
            return
        self._heard_s = time.monotonic()
        if not isinstance(message, Estimate):
            return
        if message.side is None and message.leaf in self._lacking_side:
            cure = "set side in the rig's estimator, or ask without a leg"
            self._log_once(f"{self._source}/{message.leaf} names no leg, so asking for one gives None; {cure}")
        # From here the age runs on the monotonic clock, so a step of the wall clock cannot make it young again.
        for side in {None, message.side}:
            self._newest[message.leaf, side] = message, self._heard_s - age_s
        if self._on_message and self.online and age_s <= _max_age_s(type(message)):
            try:
                self._on_message(message)
            except Exception:
                log.exception("on_message failed")

    def _parse(self, packet: paho.MQTTMessage) -> Message | None:
        model = model_for(packet.topic.removeprefix(self._prefix))
        try:
            return (
                model.model_validate_json(packet.payload) if model and len(packet.payload) < MAX_PAYLOAD_BYTES else None
            )
        except ValidationError:
            return None

    def _log_once(self, text: str) -> None:
        if text not in self._logged:
            self._logged.add(text)
            log.warning(text)


def _max_age_s(kind: type[Estimate]) -> float:
    if kind.leaf in ("phase", "stance_speed"):
        return PHASE_MAX_AGE_S
    return EVENT_MAX_AGE_S if kind is Event else STRIDE_MAX_AGE_S
