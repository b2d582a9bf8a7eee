"""The errors. Each passes its required arguments to Exception, so that it survives pickling."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias

from ._types import Meter, Offer

RefusalCode: TypeAlias = Literal["NO_SUBSCRIPTION", "SUBSCRIPTION_INACTIVE", "FEATURE_NOT_IN_PLAN", "LIMIT_REACHED"]


class TollgateError(Exception):
    """The base of every error that the client makes."""


@dataclass(eq=False)
class Refusal(TollgateError):
    """The store may not do what was asked. Nothing was counted."""

    code: RefusalCode
    detail: str
    """A sentence in English."""
    problem: dict[str, object] = field(repr=False)
    """As the API wrote it. It can be passed on to the host's front end."""
    module: str | None = None
    plan: str | None = None
    feature: str | None = None
    """The one that is missing or used up."""
    current: int | None = None
    """Set for LIMIT_REACHED, as is `limit`, and for a quota `resets_at`."""
    limit: int | None = None
    resets_at: datetime | None = None
    offers: list[Offer] = field(default_factory=list)
    """Each would lift the refusal. The one to suggest is first."""
    usage: dict[str, Meter] = field(default_factory=dict)
    """Filled only by `check`."""

    def __post_init__(self) -> None:
        super().__init__(self.code, self.detail, self.problem)

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


@dataclass(eq=False)
class Unavailable(TollgateError):
    """Tollgate did not answer, or answered with a 5xx or a 429. The call may have taken effect."""

    reason: str
    key: str | None = None
    """The call's idempotency key, to ask again under it or to release it."""

    def __post_init__(self) -> None:
        super().__init__(self.reason)

    def __str__(self) -> str:
        return f"Tollgate is unavailable: {self.reason}"


@dataclass(eq=False)
class InvalidCall(TollgateError):
    """The call is wrong, as with an unknown action or a revoked key. Sending it again will not help."""

    detail: str
    code: str = "INVALID_REQUEST"
    """Or such as UNAUTHENTICATED, NOT_FOUND or IDEMPOTENCY_KEY_REUSED."""
    request_id: str | None = None
    """Finds the call in Tollgate's log. None if it was refused before sending."""
    locations: list[str] = field(default_factory=list)
    """The fields and headers at fault."""

    def __post_init__(self) -> None:
        super().__init__(self.detail)

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


class Misconfigured(TollgateError):
    """A setting is missing or malformed, TLS failed, or what answers at the URL is not Tollgate."""


class InvalidWebhook(TollgateError):
    """A delivery is forged, altered or stale."""
