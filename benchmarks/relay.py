"""The baseline: each read of a port is published as it is. `python -m benchmarks.relay KIND BROKER_PORT PORT...`

`asyncio` stands on the libraries that gaitstream stands on. `blocking` is the least that Python can do: one select
loop and paho. Neither speaks to a device, so the devices must be streaming already.
"""

import asyncio
import os
import selectors
import socket
import sys

import aiomqtt
import paho.mqtt.client as paho
import serial

TOPIC = "relay"
_NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


async def relay_with_asyncio(broker_port: int, descriptors: list[int]) -> None:
    reads: asyncio.Queue[bytes] = asyncio.Queue()
    async with aiomqtt.Client("127.0.0.1", broker_port, socket_options=[_NO_DELAY]) as client:
        for descriptor in descriptors:
            asyncio.get_running_loop().add_reader(descriptor, lambda d=descriptor: reads.put_nowait(os.read(d, 4096)))
        while True:
            await client.publish(TOPIC, await reads.get())


def relay_blocking(broker_port: int, descriptors: list[int]) -> None:
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker_port, keepalive=0xFFFF)
    client.socket().setsockopt(*_NO_DELAY)
    client.loop()
    selector = selectors.DefaultSelector()
    for descriptor in descriptors:
        selector.register(descriptor, selectors.EVENT_READ)
    while True:
        for key, _ in selector.select():
            client.publish(TOPIC, os.read(key.fd, 4096))


if __name__ == "__main__":
    ports = [serial.Serial(name, 115200) for name in sys.argv[3:]]
    arguments = int(sys.argv[2]), [port.fileno() for port in ports]
    if sys.argv[1] == "asyncio":
        asyncio.run(relay_with_asyncio(*arguments))
    else:
        relay_blocking(*arguments)
