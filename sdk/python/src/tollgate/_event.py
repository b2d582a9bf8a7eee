"""An event as the API writes it. Later releases may add fields and types."""

from typing import Literal, TypedDict

from ._types import Status


class Access(TypedDict):
    allowed: bool
    source: Literal["trial", "paid", "grant", "free", "fallback"] | None
    until: str | None


class Standing(TypedDict):
    status: Status | None
    plan: str | None
    access: Access
    grace_ends_at: str | None


class EventAddon(TypedDict):
    id: str
    addon: str
    store_id: str | None
    status: str
    quantity: int
    config: dict[str, object]


class Threshold(TypedDict):
    code: str
    percent: int
    current: int
    limit: int
    resets_at: str | None


class Overrides(TypedDict):
    features: dict[str, object]
    endings: dict[str, str]


class Event(TypedDict):
    """A repeat has the same `id`. Deliveries come in no order; `sequence` counts one subscription's from 1."""

    id: str
    type: str
    sequence: int
    at: str
    store_id: str | None
    merchant_id: str | None
    module: str
    subscription_id: str
    actor: str
    reason: str | None
    notify: bool
    before: Standing
    after: Standing
    periods: int | None
    plan: str | None
    due_at: str | None
    upgrade_request_id: str | None
    payment_id: str | None
    invoice_id: str | None
    amount: str | None
    currency: str | None
    addon: EventAddon | None
    limit: Threshold | None
    overrides: Overrides | None
