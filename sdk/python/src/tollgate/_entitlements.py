"""All that a store may do."""

import base64
import copy
import time
from datetime import datetime, timezone
from typing import Generic, cast

from ._reply import Fields, foreign, parse
from ._types import FeatureT, PlanT, Status


class Entitlements(Generic[FeatureT, PlanT]):
    """All that a store may do in one module, as of a moment.

    The methods call nothing. From `expires_at` on they allow nothing: that is at most 5 minutes after they were read,
    and never after access ends.
    """

    def __init__(self, reply: Fields) -> None:
        self.module = reply.get("module", str)
        self.plan = cast(PlanT | None, reply.optional("plan", str))
        self.status = cast(Status | None, reply.optional("status", str))
        self.expires_at = _expiry_of(reply.get("token", str))
        self._reply = reply
        self._allowed = reply.child("access").get("allowed", bool)

    @property
    def access(self) -> bool:
        """Whether the store may use the module at all."""
        return self._allowed and time.time() < self.expires_at.timestamp()

    def flag(self, feature: FeatureT) -> bool:
        """Whether a flag is on, or the limit of a count is above zero."""
        return self.access and self._reply.child("flags").optional(feature, bool) is True

    def lists(self, feature: FeatureT, value: str) -> bool:
        """Whether a list has the value."""
        return self.access and value in (self._reply.child("lists").optional(feature, list) or [])

    def limit(self, feature: FeatureT) -> int | None:
        """The limit of a count or a quota, or the value of a number. None is unlimited."""
        return self._figure("limits", feature)

    def remaining(self, feature: FeatureT) -> int | None:
        """What was left when they were read, or None for unlimited. Only a consume holds a limit."""
        return self._figure("remaining", feature)

    def to_dict(self) -> dict[str, object]:
        """The API's own shape, for the host's login reply."""
        return copy.deepcopy(self._reply.json)

    def _figure(self, name: str, feature: str) -> int | None:
        figures = self._reply.child(name)
        return figures.optional(feature, int) if self.access and feature in figures.json else 0


def _expiry_of(token: str) -> datetime:
    """The token came from Tollgate itself, so its signature needs no check."""
    try:
        _, payload, _ = token.split(".")
        claims = Fields(parse(base64.urlsafe_b64decode(payload + "==")))
    except ValueError:
        raise foreign() from None
    return datetime.fromtimestamp(claims.get("exp", int), timezone.utc)
