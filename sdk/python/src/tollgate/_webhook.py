"""Verifies Tollgate's outgoing webhooks."""

import base64
import hmac
import re
import time
from collections.abc import Iterable
from typing import Protocol, cast

from ._errors import InvalidWebhook, Misconfigured
from ._event import Event
from ._reply import parse

_TOLERANCE = 300
_SECRET = re.compile(r"whsec_((?:[A-Za-z0-9+/]{4}){8,}(?:[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)?)")


class Headers(Protocol):
    """A dict, or the headers of any framework's request."""

    def items(self) -> Iterable[tuple[str, str]]: ...


def verify_webhook(*, secret: str | None, body: bytes | str, headers: Headers) -> Event:
    """Returns a delivery's event. It raises `InvalidWebhook` unless the secret signed it within 5 minutes of now.

    `body` is as it arrived: JSON that was parsed and written again does not verify.
    """
    key = _SECRET.fullmatch(secret.strip()) if isinstance(secret, str) else None
    if not key:
        raise Misconfigured("The webhook secret must be whsec_ and base64.")
    if not isinstance(body, bytes | str):
        raise Misconfigured("The webhook's body must be the bytes that arrived, not parsed JSON.")
    content = body if isinstance(body, bytes) else body.encode(errors="replace")

    id, timestamp, signatures = (_header(headers, f"webhook-{name}") for name in ("id", "timestamp", "signature"))
    digest = hmac.digest(base64.b64decode(key[1]), b".".join([id, timestamp, content]), "sha256")
    expected = b"v1," + base64.b64encode(digest)
    if not any(hmac.compare_digest(signature, expected) for signature in signatures.split()):
        raise InvalidWebhook("No signature matches the secret.")
    if not timestamp.isdigit() or abs(time.time() - float(timestamp)) > _TOLERANCE:
        raise InvalidWebhook("The timestamp is more than 5 minutes from now.")

    message = parse(content)
    if not isinstance(message, dict) or not message.get("data"):
        raise InvalidWebhook("The body holds no event.")
    return cast(Event, message["data"])


def _header(headers: Headers, name: str) -> bytes:
    for found, value in headers.items():
        if found.lower() == name and value:
            return value.encode(errors="replace")
    raise InvalidWebhook(f"The header {name} is missing.")
