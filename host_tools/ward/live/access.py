"""Who may use the page. Another site open in the same browser never may."""

import hmac
import re
import secrets
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from host_tools.errors import InputError

SHORTEST_TOKEN = 12
HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
RESPONSE_HEADERS = [
    (b"content-security-policy", POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


def _address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


class Access:
    """Off loopback there is always a token: the one given, or a new one."""

    def __init__(self, host: str, token: str | None) -> None:
        if token and not re.fullmatch(rf"[\w.~+/=-]{{{SHORTEST_TOKEN},}}", token, re.ASCII):
            raise InputError(f"a token is at least {SHORTEST_TOKEN} letters, digits or marks from -._~+/=")
        self._host = host.lower()
        self._local = _is_loopback(self._host)
        self._token = token or (None if self._local else secrets.token_urlsafe(18))
        machine = socket.gethostname().lower()
        self._names = {self._host, machine, f"{machine}.local"}

    def url(self, port: int) -> str:
        """The token follows the #, so a browser sends it in no request line and no Referer."""
        address, host = _address(self._host), self._host
        if not host or (address and address.is_unspecified):
            host = socket.gethostname().lower()
        host = f"[{host}]" if ":" in host else host
        return f"http://{host}:{port}/" + (f"#token={self._token}" if self._token else "")

    def refusal(self, path: str, headers: Headers) -> tuple[int, str] | None:
        host = headers.get("host", "").lower()
        if not self._knows(host):
            return 400, "This server is not known by that name. Use the address that it printed."
        if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            return 403, "Requests from other sites are refused."
        if not path.startswith("/api/"):  # the page's own files hold no data
            return None
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return 403, "Requests from other sites are refused."
        offered = headers.get("authorization", "").encode()
        if self._token and not hmac.compare_digest(offered, f"Bearer {self._token}".encode()):
            return 401, "This page needs its token."
        return None

    def _knows(self, host_header: str) -> bool:
        """A name that someone else's DNS could point here is refused."""
        if not (match := HOST_HEADER.fullmatch(host_header)):
            return False
        name = match[1] or match[2]
        return _is_loopback(name) or (not self._local and (name in self._names or _address(name) is not None))


class Guarded:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *RESPONSE_HEADERS]
            await send(message)

        refusal = self._access.refusal(scope["path"], Headers(scope=scope))
        answer = JSONResponse({"error": refusal[1]}, refusal[0]) if refusal else self._app
        await answer(scope, receive, send_with_headers)
