"""One request, and what came of it."""

import re
import ssl
from dataclasses import dataclass

import httpx

from ._errors import InvalidCall, Misconfigured
from ._reply import Fields, error_of, foreign, parse

_LARGEST_REPLY = 4 << 20


@dataclass(frozen=True)
class Outage:
    """An attempt that got no answer."""

    reason: str
    unsent: bool = False
    """Tollgate surely did nothing."""
    retry_after: float = 0


class Attempt:
    """Gathers a reply as it arrives, so that one which is cut short can still be judged by its status."""

    def __init__(self, request: httpx.Request, timeout: float) -> None:
        self.request = request
        self.timeout = timeout
        self.response: httpx.Response | None = None
        self.complete = False
        self.error: Exception | None = None
        self._body = bytearray()

    def add(self, chunk: bytes) -> None:
        self._body += chunk
        if len(self._body) > _LARGEST_REPLY:
            raise foreign()

    def result(self) -> Fields | Outage:
        """An answer that is not a success is raised."""
        complete, response = self.complete, self.response
        if response is None or (response.is_success and not complete):
            return self._outage()
        body, status = parse(bytes(self._body)), response.status_code
        if response.is_success:
            return Fields(body)
        error = error_of(status, body, response.headers.get("X-Request-Id"))
        if status < 500 and status != 429:
            raise error
        seconds = response.headers.get("Retry-After", "")
        detail = f", {error}" if isinstance(error, InvalidCall) else ""
        return Outage(
            f"status {status}{detail}", status == 429, float(seconds) if re.fullmatch("[0-9]+", seconds) else 0
        )

    def _outage(self) -> Outage:
        """Tells an outage from a mistake. It keeps only words, as httpx's errors hold the request's credential."""
        error = self.error
        if error is None:
            return Outage(f"no answer in {self.timeout} seconds")
        if self.response is None and (mistake := _tls_mistake(error)):
            raise Misconfigured(f"TLS failed with {mistake}, so check the URL and its certificate.")
        if isinstance(error, httpx.RemoteProtocolError) and str(error).startswith("illegal status line"):
            raise foreign()
        if not isinstance(error, httpx.RequestError | OSError):
            raise error
        # What the other side sent may be quoted in a protocol error, and may be an echo of the request.
        reason = type(error).__name__ + ("" if isinstance(error, httpx.ProtocolError) else f" {error}")
        return Outage(reason.strip(), isinstance(error, httpx.ConnectError | httpx.ConnectTimeout))


def _tls_mistake(error: BaseException | None) -> str | None:
    """Why TLS failed, unless it was only that the connection ended."""
    while error is not None:
        if type(error) in (ssl.SSLError, ssl.SSLCertVerificationError):
            reason = str(getattr(error, "reason", error))
            return None if "EOF" in reason else reason
        error = error.__cause__ or error.__context__
    return None
