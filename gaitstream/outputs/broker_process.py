"""The embedded broker's process. It reads its settings from standard input and ends when that closes."""

import asyncio
import hmac
import json
import logging
import os
import sys
from dataclasses import dataclass
from typing import Any

from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.errors import BrokerError
from amqtt.plugins.base import BaseAuthPlugin

LAST_WILL_S = 0.3  # time to deliver the will of a service that was killed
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
    """amqtt, less three habits that would hand a controller what it did not ask for, or something old."""

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt greets a new client with the retained messages of everybody's subscriptions.
        if any(other.client_id == session.client_id for other, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _broadcast_message(self, session: Any, topic: str, data: bytes, force_qos: int | None = None) -> None:
        # amqtt would raise a message to the subscriber's QoS, and then keep estimates for one that is away.
        await super()._broadcast_message(session, topic, data, 0)

    async def _topic_filtering(self, session: Any, topic: str, action: Any) -> bool:
        # amqtt would queue without limit for a subscriber that has stopped reading.
        handler = self._get_handler(session) if action == Action.RECEIVE else None
        if not (handler and handler.writer):
            return True
        return bool(handler.writer._writer.transport.get_write_buffer_size() < MAX_UNSENT_BYTES)


async def _serve(order: dict[str, Any]) -> None:
    host = f"[{order['host']}]" if ":" in order["host"] else order["host"]
    broker = LiveBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{host}:{order['port']}"}},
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
