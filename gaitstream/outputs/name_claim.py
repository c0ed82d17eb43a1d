"""One service for each name on a broker: two would interleave their numbers on a controller's topics."""

import asyncio
import time
from contextlib import suppress

from pydantic import ValidationError

from gaitstream.errors import InputError
from gaitstream.messages import Heartbeat, Status
from gaitstream.outputs.mqtt_link import connect
from gaitstream.rig.mqtt import MqttSettings

HEARTBEAT_EVERY_S = 0.5
RETAINED_WAIT_S = 0.05


class NameTakenError(InputError):
    pass


class NameClaim:
    def __init__(self, settings: MqttSettings, prefix: str, run_id: str, origin_s: float) -> None:
        self.prefix = prefix
        self.client_id = f"gaitstream-{run_id}"  # not the name: the broker would throw the first service out
        self._settings = settings
        self._run_id = run_id
        self._origin_s = origin_s
        self._free = settings.host is None
        self._restored_s = 0.0

    async def check(self) -> None:
        """Look, without a will and without publishing, whether a living service has the name."""
        if self._free:
            return
        taken = False
        async with connect(self._settings, identifier=self.client_id) as connection:
            await connection.subscribe(self.prefix + "status")
            await connection.subscribe(self.prefix + "heartbeat")
            with suppress(TimeoutError):
                async with asyncio.timeout(RETAINED_WAIT_S) as limit:
                    async for message in connection.messages:
                        if taken := message.topic.value.endswith("/heartbeat") and not message.retain:
                            break
                        # A retained "online" outlives a power cut, so it only makes us listen for a heartbeat.
                        if _says(message.payload) == "online":
                            limit.reschedule(asyncio.get_running_loop().time() + 4 * HEARTBEAT_EVERY_S)
        if taken:
            raise self._taken()
        self._free = True

    def is_disputed(self, topic: str, payload: bytes) -> bool:
        """Whether this message calls for sending our status again. Raises if an older service has the name.

        Two services meet like this when both started without a broker. A late will can also say "offline" for us.
        """
        now_s = time.monotonic()
        try:
            message = (Heartbeat if topic == "heartbeat" else Status).model_validate_json(payload)
        except ValidationError:
            return False
        if message.run_id == self._run_id:
            return isinstance(message, Status) and message.state == "offline"
        if isinstance(message, Heartbeat) and message.known_at_s > now_s - self._origin_s:
            raise self._taken()
        if isinstance(message, Status) and message.state == "offline":
            return True
        if now_s - self._restored_s < HEARTBEAT_EVERY_S / 2:
            return False
        self._restored_s = now_s
        return True

    def _taken(self) -> NameTakenError:
        name = self.prefix.split("/")[1]
        return NameTakenError(
            f"another gaitstream named {name!r} runs on the broker at {self._settings.address}; "
            "stop it, or give this rig another name"
        )


def _says(payload: bytes) -> str | None:
    try:
        return Status.model_validate_json(payload).state
    except ValidationError:
        return None
