"""Keep other sites out of the app, and keep its kernels few."""

import secrets
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher
from tornado.web import HTTPError, RequestHandler

#: Each open page has a kernel of about 250 MB.
MOST_KERNELS = 6
#: After this long without activity a kernel ends: if no page is connected to it, and if one is.
ORPHAN_SECONDS, IDLE_SECONDS = 120, 4 * 3600


class FromAnotherSite(Matcher):
    """Matches a request that another site's page made, unless it has the token."""

    def __init__(self, token: str) -> None:
        self._token = token.encode()

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        given = request.query_arguments.get("token", [b""])[0]
        if self._token and secrets.compare_digest(given, self._token):
            return None
        headers = request.headers
        # Another port of this computer is "same-site". Older browsers say only where they were.
        foreign = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") or any(
            urlsplit(headers[name]).netloc != request.host
            for name in ("Origin", "Referer")
            if name in headers
        )
        return {} if foreign else None


class Refusal(RequestHandler):
    """Answers with a link, so that a person who followed one from elsewhere can still come in."""

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
        self.finish('<p>atnx does not answer other sites. <a href="/">Open atnx</a></p>')


class FewKernels(AsyncMappingKernelManager):
    """Starts no more than `MOST_KERNELS`, and ends those that are left alone."""

    _starting = 0

    async def start_kernel(self, **options: Any) -> str:  # type: ignore[override]
        if len(self.list_kernel_ids()) + self._starting >= MOST_KERNELS:
            reason = f"{MOST_KERNELS} pages of atnx are open. Close one, and reload this."
            raise HTTPError(503, reason, reason=reason)
        self._starting += 1
        try:
            return await super().start_kernel(**options)
        finally:
            self._starting -= 1

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        model = self.kernel_model(kernel_id)
        quiet = datetime.now(UTC) - datetime.fromisoformat(model["last_activity"])
        working = model["connections"] and model["execution_state"] == "busy"
        limit = IDLE_SECONDS if model["connections"] else ORPHAN_SECONDS
        if not working and quiet.total_seconds() > limit:
            await self.shutdown_kernel(kernel_id, now=True)
