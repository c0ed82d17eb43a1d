"""Starts and ends the embedded broker.

It is a child process: in this one its Python would hold up the samples, and could not send the last will.
"""

import asyncio
import json
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from gaitstream.errors import InputError
from gaitstream.rig.mqtt import MqttSettings


class EmbeddedBroker:
    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        self._password = settings.password()  # now, so that a restart cannot fail for a file that has gone
        self._process: subprocess.Popen[str] | None = None

    def launch(self) -> None:
        """Returns at once, so that the broker starts while the estimators load."""
        settings = self._settings
        order = {
            "host": settings.listen,
            "port": settings.port,
            "user": settings.login,
            "password": self._password,
        }
        # A session of its own: Ctrl-C must reach only the service, which still has to say offline.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gaitstream.outputs.broker_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        assert self._process.stdin
        print(json.dumps(order), file=self._process.stdin, flush=True)

    async def ready(self) -> None:
        assert self._process and self._process.stdout
        answer = (await asyncio.to_thread(self._process.stdout.readline)).strip()
        if answer != "ready":
            cure = 'to use a broker that runs there, set host = "127.0.0.1" under [mqtt]; else choose another port'
            place = f"{self._settings.listen}:{self._settings.port}"
            raise InputError(f"the embedded broker cannot listen on {place} ({answer or 'it crashed'}); {cure}")

    async def close(self) -> None:
        if process := self._process:
            self._process = None
            try:
                await asyncio.to_thread(process.communicate, timeout=5)  # closing its input ends it
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    async def _keep_running(self) -> None:
        while True:
            await asyncio.sleep(0.5)
            if not self._process or self._process.poll() is not None:
                await self.close()
                self.launch()
                with suppress(InputError):  # the publisher reports that there is no broker
                    await self.ready()

    @asynccontextmanager
    async def supervised(self) -> AsyncIterator[None]:
        await self.ready()
        task = asyncio.create_task(self._keep_running(), name="embedded broker")
        try:
            yield
        finally:
            task.cancel()
