"""Keeps the page to this computer's own browser tab."""

import base64
import hashlib
import re
from collections.abc import MutableMapping
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from lengthwise.data.reading import limits
from lengthwise.models.errors import InputError


def _headers_for(page: str) -> dict[str, str]:
    """No script may run but our files and those in `page`, and nothing may come from afar."""
    scripts = (x.encode() for x in re.findall("<script>(.*?)</script>", page, re.DOTALL))
    hashes = (f"'sha256-{base64.b64encode(hashlib.sha256(x).digest()).decode()}'" for x in scripts)
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(hashes)}; img-src 'self' data:; "
        "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'"
    )
    return {"content-security-policy": policy, "cache-control": "no-store"}


class Guard:
    def __init__(self, app: ASGIApp, page: str, port: int) -> None:
        self._app, self._port, self._headers = app, port, _headers_for(page)

    def _refusal(self, headers: Headers) -> tuple[str, int] | None:
        """Another site can aim a browser here, by a script or by a name that it points at us."""
        host = headers.get("host", "")
        name, _, port = host.partition(":")
        if (
            name not in ("127.0.0.1", "localhost")
            or (port or "80") != str(self._port)
            or headers.get("origin", f"http://{host}") != f"http://{host}"
            or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        ):
            return f"Type http://127.0.0.1:{self._port}/ into this computer's browser.", 403
        if "transfer-encoding" in headers:
            return "An upload must state its size.", 411
        try:
            limits.check_bytes("The file", int(headers.get("content-length", 0)))
        except InputError as error:
            return str(error), 413
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: MutableMapping[str, Any]) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        if refusal is None:
            await self._app(scope, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(*refusal)(scope, receive, with_headers)
