"""The WebSocket between the page and the broker: messages out, marks in."""

import asyncio
import json
import socket
from contextlib import suppress

from aiohttp import WSMsgType, web
from pydantic import ValidationError

from gaitstream.messages import MarkInput
from gaitstream.messages.inputs import MAX_INPUT_BYTES
from gaitstream.outputs.mqtt_link import BrokerError
from gaitstream.outputs.web.relay import Relay
from gaitstream.rig.mqtt import MqttSettings

MAX_BROWSERS = 32
MAX_WAITING_FRAMES = 25  # two seconds' worth; anything older is no use on a live page
SEND_BUFFER_BYTES = 64 * 1024  # left alone, the kernel would hold minutes of messages for a stalled browser
MARK_INTERVAL_S = 0.2  # quicker than a finger, and too slow to flood a recording


class Browser:
    """Cut off when it falls behind. The page then connects again, and starts from the present."""

    def __init__(self, page: web.WebSocketResponse, transport: asyncio.Transport) -> None:
        self._page = page
        self._transport = transport
        self._frames: asyncio.Queue[bytes | str] = asyncio.Queue(MAX_WAITING_FRAMES)
        with suppress(OSError):
            transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)

    def offer(self, frame: bytes | str) -> None:
        try:
            self._frames.put_nowait(frame)
        except asyncio.QueueFull:
            self.cut_off()

    def cut_off(self) -> None:
        self._transport.abort()

    async def send_frames(self) -> None:
        with suppress(ConnectionError):
            while True:
                frame = await self._frames.get()
                await (self._page.send_bytes(frame) if isinstance(frame, bytes) else self._page.send_str(frame))


class Streams:
    """Holds a relay for each rig for just as long as a browser watches it."""

    def __init__(self, mqtt: MqttSettings, *, list_rigs: bool) -> None:
        self._mqtt = mqtt
        self._list_rigs = list_rigs
        self._relays: dict[str | None, Relay] = {}
        self.browsers: set[Browser] = set()

    async def serve(self, request: web.Request, rig_name: str | None) -> web.WebSocketResponse:
        if len(self.browsers) >= MAX_BROWSERS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_BROWSERS} pages are open already. Close one.\n")
        page = web.WebSocketResponse(compress=False, max_msg_size=MAX_INPUT_BYTES, timeout=1)
        await page.prepare(request)
        if request.transport is None:
            return page
        browser = Browser(page, request.transport)
        if rig_name not in self._relays:
            self._relays[rig_name] = Relay(self._mqtt, rig_name, list_rigs=self._list_rigs)
        relay = self._relays[rig_name]
        relay.add(browser)
        self.browsers.add(browser)
        sending = asyncio.create_task(browser.send_frames(), name="dashboard")
        try:
            async for message in page:
                if message.type is WSMsgType.TEXT and (refusal := await _set_mark(relay, message.data)):
                    browser.offer(json.dumps({"mark_refused": refusal}))
                await asyncio.sleep(MARK_INTERVAL_S)
        finally:
            sending.cancel()
            self.browsers.discard(browser)
            relay.watchers.discard(browser)
            if not relay.watchers:
                await self._relays.pop(rig_name).close()
        return page

    def cut_off_all(self) -> None:
        for browser in self.browsers:
            browser.cut_off()


async def _set_mark(relay: Relay, text: str) -> str | None:
    """The reason why not, if it failed."""
    try:
        await relay.publish_mark(MarkInput.model_validate_json(text))
    except ValidationError:
        return "a label needs 1 to 200 characters on one line"
    except BrokerError as error:
        return str(error)
    return None
