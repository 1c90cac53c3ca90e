"""Who may see the bench page, and how much they may send. Every request passes here first."""

import ipaddress
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

MAX_UPLOAD_BYTES = 10_000_000
TOO_LARGE = (
    f"These files are larger than the {MAX_UPLOAD_BYTES // 10**6} MB that this page takes. "
    "`statera adjust` reads larger ones."
)

_HEADERS = {
    # Inline styles are those of the plots. Nothing may come from elsewhere.
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self' 'unsafe-inline'; script-src 'self'; connect-src 'self'; "
        "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Guard:
    """`names` are this computer's, besides loopback and the address that a request arrived at."""

    token: str | None = None
    names: frozenset[str] = frozenset()

    async def __call__(self, request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        response = self._host(request) or self._token(request) or _body(request) or await proceed(request)
        response.headers.update(_HEADERS)
        return response

    def _host(self, request: Request) -> Response | None:
        """Another site's name that resolves to this computer would let that site read the store."""
        try:
            host = urlsplit("//" + request.headers.get("host", "")).hostname or ""
        except ValueError:
            host = ""
        arrived_at, _ = request.scope.get("server") or (None, None)
        if is_loopback(host) or host == arrived_at or host in self.names:
            return None
        advice = "Use the address that `statera serve` printed, or add this name with --allow-host."
        return PlainTextResponse(f"This page is not served under that name. {advice}", 400)

    def _token(self, request: Request) -> Response | None:
        """The token comes once in the address, and from then on in a cookie."""
        if self.token is None:
            return None
        cookie = f"statera-{request.url.port}"  # Browsers share cookies between a host's ports.
        in_address = request.query_params.get("token")
        offered = in_address or request.cookies.get(cookie, "")
        if not secrets.compare_digest(offered.encode(), self.token.encode()):
            advice = "Open the whole address that `statera serve` printed."
            return PlainTextResponse(f"This page needs its token. {advice}", 401)
        if in_address is None:
            return None
        response = RedirectResponse(request.url.remove_query_params("token"), 303)
        response.set_cookie(cookie, self.token, httponly=True, samesite="lax")
        return response


def _body(request: Request) -> Response | None:
    """Judge an upload by its headers, before any of it is read."""
    if request.method != "POST":
        return None
    origin, length = request.headers.get("origin"), request.headers.get("content-length", "")
    if origin is not None and origin.partition("://")[2] != request.headers["host"]:
        return PlainTextResponse("Files are taken only from this page's own form.", 403)
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        return PlainTextResponse("An upload must state its length.", 411)
    return PlainTextResponse(TOO_LARGE, 413) if int(length) > MAX_UPLOAD_BYTES else None
