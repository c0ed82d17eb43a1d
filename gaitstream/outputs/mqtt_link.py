"""One connection to a broker, with failures put in words that name the cure."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import cache, lru_cache
from typing import Any

import aiomqtt

from gaitstream.errors import InputError
from gaitstream.rig.mqtt import MqttSettings

KEEPALIVE_S = 5  # the broker sends the last will 1.5 times this after a host has vanished
REPLY_TIMEOUT_S = 3.0
MAX_INCOMING_MESSAGES = 2000
_REFUSED_LOGIN = (134, 135)  # bad user name or password; not authorised


class BrokerError(InputError):
    """`permanent` when the broker answered and said no, so that trying again will not help."""

    def __init__(self, message: str, *, permanent: bool = False) -> None:
        super().__init__(message)
        self.permanent = permanent


def publish_packet(topic: str, payload: bytes) -> bytes:
    """MQTT 3.1.1's PUBLISH at QoS 0, not retained. paho takes longer for one than an estimator takes for a stride."""
    name = topic.encode()
    return _fixed_header(2 + len(name) + len(payload)) + len(name).to_bytes(2) + name + payload


@lru_cache(maxsize=4096)
def _fixed_header(length: int) -> bytes:
    header = bytearray(b"\x30")
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*header, length])


class Connection(aiomqtt.Client):
    """Adds what aiomqtt 2 lacks, through the paho client that it wraps."""

    def send_now(self, packets: bytes) -> bool:
        """Write to the socket before returning. False, with nothing queued, if it is backed up.

        `publish` would cost a task switch and two turns of the loop for each message, and queues without limit.
        """
        paho = self._client
        if paho.want_write() and (paho.loop_write() or paho.want_write()):
            return False
        try:
            sent = paho._sock_send(packets)
        except BlockingIOError:
            sent = 0  # TLS may have taken part of it, and then insists on the rest
        except OSError:
            return False
        if sent < len(packets):
            paho._packet_queue(0, packets[sent:], 0, 0)
        return True

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """The socket is watched a turn late, and aiomqtt does so blindly.

        By then it may be closed, or `send_now` may have written the queue, and the loop would spin.
        """

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock is client.socket() and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)

    def abandon(self) -> None:
        """Close the socket, which aiomqtt leaves open when a broker does not answer."""
        self._client._sock_close()
        for future in (self._connected, self._disconnected):
            if future.done() and not future.cancelled():
                future.exception()  # else asyncio logs that nobody looked


@cache  # loading the system's authorities takes tens of milliseconds, too long for every retry
def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.encrypted:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: {error.strerror}; ca_file takes a certificate in PEM form") from error
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            cure = "cert_file and key_file take a matching PEM pair without a passphrase"
            raise InputError(f"{settings.cert_file}: {error.strerror}; {cure}") from error
    return context


def explain(settings: MqttSettings, error: BaseException) -> BrokerError:
    broker = f"the broker at {settings.address}"
    if isinstance(error, aiomqtt.MqttCodeError) and getattr(error.rc, "value", error.rc) in _REFUSED_LOGIN:
        return refused_login(settings)
    cause: BaseException | None = error
    while cause and not isinstance(cause, OSError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        cure = "set ca_file to the authority that signed it, and host to a name in it"
        return BrokerError(f"{broker} has an untrusted certificate ({cause.verify_message}); {cure}", permanent=True)
    if isinstance(cause, socket.gaierror):
        return BrokerError(f"the broker's name {settings.host!r} is not known; check host")
    if isinstance(cause, ConnectionRefusedError):
        return BrokerError(f"nothing listens at {settings.address}; start the broker, or check host and port")
    if settings.encrypted:
        cure = "check that it runs, that this port speaks TLS, and whether it wants a client certificate (cert_file)"
    else:
        cure = "check that it runs, and whether this port needs tls = true"
    return BrokerError(f"{broker} does not answer, or closed the connection; {cure}")


def refused_login(settings: MqttSettings) -> BrokerError:
    what = f"the password of {settings.login!r}" if settings.login else "a client without a password"
    cure = "check username, and password_env or password_file"
    return BrokerError(f"the broker at {settings.address} refuses {what}; {cure}", permanent=True)


@asynccontextmanager
async def connect(
    settings: MqttSettings, *, identifier: str | None = None, will: aiomqtt.Will | None = None
) -> AsyncIterator[Connection]:
    """Raises BrokerError when the connection cannot be made or is lost. An exception inside sends the will."""
    try:
        password = settings.password()  # read anew, so that a changed one needs no restart
    except InputError as error:
        raise BrokerError(str(error), permanent=True) from error
    connection = Connection(
        settings.connect_host,
        settings.port,
        username=settings.login,
        password=password,
        identifier=identifier,
        will=will,
        timeout=REPLY_TIMEOUT_S,
        keepalive=KEEPALIVE_S,
        max_queued_incoming_messages=MAX_INCOMING_MESSAGES,
        tls_context=tls_context(settings),
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    connected = False
    try:
        await connection.__aenter__()
        connected = True
        yield connection
        with suppress(aiomqtt.MqttError):
            await connection.__aexit__(None, None, None)
    except aiomqtt.MqttError as error:
        if connected:
            raise BrokerError(f"lost the broker at {settings.address}; check that it runs, and the network") from error
        raise explain(settings, error) from error
    finally:
        asyncio.get_running_loop().call_soon(connection.abandon)  # after the calls that aiomqtt has put off
