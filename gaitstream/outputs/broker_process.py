"""The embedded broker's process. It reads its settings from standard input and ends when that closes."""

import asyncio
import hmac
import json
import logging
import os
import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import BrokerError, MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.mqtt.puback import PubackPacket
from amqtt.mqtt.publish import PublishPacket
from amqtt.plugins.base import BaseAuthPlugin

LAST_WILL_S = 0.3  # time to deliver the will of a service that was killed
LOGIN_TIMEOUT_S = 10.0  # ample for any client; silent connections must not use up the sockets
MAX_UNSENT_BYTES = 16 * 1024


class Login(BaseAuthPlugin):  # type: ignore[misc]
    """Everyone if there is no password, else only the one user."""

    @dataclass
    class Config:
        user: str | None = None
        password: str | None = None

    async def authenticate(self, *, session: Any) -> bool:
        if self.config.password is None:
            return True
        matches = hmac.compare_digest((session.password or "").encode(), self.config.password.encode())
        return matches and bool(session.username == self.config.user)


class LiveBroker(Broker):  # type: ignore[misc]
    """amqtt, less the habits that would hand a controller what it did not ask for, or something old.

    Every session is clean, and messages are passed on at QoS 0, at once or never.
    """

    async def _initialize_client_session(self, reader: Any, writer: Any, *_: object) -> tuple[Any, Any]:
        # amqtt asks for the password only after the newcomer has displaced the client that has its identifier.
        try:
            async with asyncio.timeout(LOGIN_TIMEOUT_S):
                handler, session = await BrokerProtocolHandler.init_from_connect(reader, writer, self.plugins_manager)
                if not await self._authenticate(session, None):
                    await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
                    raise MQTTError("refused")
        except Exception as error:
            writer._writer.close()
            raise MQTTError(error) from error
        if displaced := self._transport(session):
            displaced.abort()
        await self._cleanup_session(session.client_id)
        session.clean_session, session.parent = True, 0
        handler.handle_publish = partial(self._pass_on, handler, handler.handle_publish)
        return handler, session

    async def _pass_on(self, handler: Any, usual_way: Any, packet: Any) -> None:
        # amqtt's way leads through two queues without limit, and acknowledges what still waits in them.
        topic = packet.topic_name
        if packet.qos == 2 or not topic or topic.startswith("$") or "#" in topic or "+" in topic:
            await usual_way(packet)  # with its longer handshake, and its refusals
            return
        await self._broadcast_message(handler.session, topic, packet.data)
        if packet.retain_flag:
            await self.retain_message(handler.session, topic, packet.data, 0)
        if packet.qos:
            await handler._send_packet(PubackPacket.build(packet.packet_id))

    async def _broadcast_message(self, session: Any, topic: str, data: bytes, force_qos: int | None = None) -> None:
        receivers = {
            self._transport(receiver)
            for wanted, subscriptions in self._subscriptions.items()
            if subscriptions and self._matches(topic, wanted)
            for receiver, _ in subscriptions
        }
        packet = PublishPacket.build(topic, data, None, False, 0, False).to_bytes() if receivers else b""
        for transport in receivers:
            # Nothing piles up for a subscriber that has stopped reading.
            if transport and not transport.is_closing() and transport.get_write_buffer_size() < MAX_UNSENT_BYTES:
                transport.write(packet)

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt greets a new client with the retained messages of everybody's subscriptions.
        if any(other.client_id == session.client_id for other, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription((subscription[0], 0), session)

    @staticmethod
    def _split_bindaddr_port(bind: str, _default_port: int) -> tuple[str, int]:
        # amqtt leaves an IPv6 address in its brackets, and then cannot listen on it.
        address, _, port = bind.rpartition(":")
        return address, int(port)

    def _transport(self, session: Any) -> asyncio.Transport | None:
        handler = self._get_handler(session)
        return handler.writer._writer.transport if handler and handler.writer else None


async def _serve(order: dict[str, Any]) -> None:
    broker = LiveBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{order['host']}:{order['port']}"}},
            "session_expiry_interval": 0,
            "plugins": {f"{__name__}.Login": {"user": order["user"], "password": order["password"]}},
        }
    )
    try:
        await broker.start()
    except BrokerError as error:
        number = getattr(error.__cause__, "errno", None)
        print(os.strerror(number).lower() if number and number > 0 else error, flush=True)
        return
    print("ready", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    await asyncio.sleep(LAST_WILL_S)
    os._exit(0)  # amqtt's own shutdown waits for its clients


if __name__ == "__main__":
    logging.disable()
    if line := sys.stdin.readline():
        asyncio.run(_serve(json.loads(line)))
