"""Who may use the server: the checks of Host, Origin and password."""

import hmac
import socket
from base64 import b64decode
from collections.abc import Awaitable, Callable
from secrets import token_urlsafe
from urllib.parse import urlsplit

from aiohttp import hdrs, web

from gaitstream.passwords import is_loopback
from gaitstream.rig.http import HttpSettings

# The stream checks a ticket instead, because not every browser sends the password with a WebSocket.
_WITHOUT_PASSWORD = ("/health", "/stream")


def _host_name(authority: str) -> str | None:
    try:
        return None if "@" in authority else urlsplit(f"//{authority}").hostname
    except ValueError:
        return None


class Access:
    def __init__(self, settings: HttpSettings) -> None:
        password = settings.password()
        self._password = None if password is None else password.encode()
        own_name = socket.gethostname().lower()
        self._hosts = {*settings.allowed_hosts, own_name, f"{own_name.partition('.')[0]}.local"}
        self.ticket = token_urlsafe()

    @web.middleware
    async def guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        authority = request.headers.get(hdrs.HOST, "").lower()
        # A foreign Host is what DNS rebinding looks like; a foreign Origin is another site's script.
        if not self._is_ours(_host_name(authority), request):
            raise web.HTTPForbidden(text="This host name is not allowed. Add it to allowed_hosts under [http].\n")
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is not None and origin.lower() not in (f"http://{authority}", f"https://{authority}"):
            raise web.HTTPForbidden(text="Requests from other sites are refused.\n")
        if request.path not in _WITHOUT_PASSWORD and not self.knows_password(request):
            raise web.HTTPUnauthorized(
                text="Give the password that is set under [http], with any user name.\n",
                headers={hdrs.WWW_AUTHENTICATE: 'Basic realm="gaitstream", charset="UTF-8"'},
            )
        return await handler(request)

    def knows_password(self, request: web.Request) -> bool:
        if self._password is None:
            return True
        scheme, _, encoded = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        try:
            _, _, given = b64decode(encoded).partition(b":")
        except ValueError:
            return False
        return scheme.lower() == "basic" and hmac.compare_digest(given, self._password)

    def holds_ticket(self, request: web.Request) -> bool:
        return hmac.compare_digest(request.query.get("ticket", "").encode(errors="replace"), self.ticket.encode())

    def _is_ours(self, host: str | None, request: web.Request) -> bool:
        if not host:
            return False
        reached_at = request.get_extra_info("sockname") or (None,)
        return is_loopback(host) or host == reached_at[0] or host.removesuffix(".") in self._hosts
