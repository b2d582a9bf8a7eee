"""What the calls take and return."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Generic, Literal, TypeAlias, TypeVar
from uuid import UUID

if TYPE_CHECKING:  # a TypeVar takes a default only from Python 3.13
    import typing_extensions

    FeatureT = typing_extensions.TypeVar("FeatureT", bound=str, default=str)
    ActionT = typing_extensions.TypeVar("ActionT", bound=str, default=str)
    PlanT = typing_extensions.TypeVar("PlanT", bound=str, default=str)
else:
    FeatureT = TypeVar("FeatureT", bound=str)
    ActionT = TypeVar("ActionT", bound=str)
    PlanT = TypeVar("PlanT", bound=str)

Id: TypeAlias = str | int | UUID
Role: TypeAlias = Literal["store_owner", "store_staff"]
OnExpiry: TypeAlias = Literal["release", "commit"]
Status: TypeAlias = Literal["pending_payment", "trialing", "active", "grace", "past_due", "canceled", "expired"]


@dataclass(frozen=True)
class Meter:
    """A count or a quota. Where it is unlimited, `limit` and `remaining` are None."""

    current: int
    limit: int | None
    remaining: int | None
    reserved: int
    """The part of `current` that open reservations hold."""
    resets_at: datetime | None
    """None for a count."""


@dataclass(frozen=True)
class Grant(Generic[FeatureT]):
    """A consume that was allowed."""

    usage: dict[FeatureT, Meter]
    """Includes this use."""
    key: str
    """Gives the use back, through `release_key`."""
    repeat: bool = False
    """The host's own key was granted before, perhaps to an attempt of this call whose reply was lost."""
    unchecked: bool = False
    """The ask failed open: Tollgate did not answer."""


@dataclass(frozen=True)
class Reservation(Generic[FeatureT]):
    """Room that is held for work whose cost is known only afterwards."""

    id: str
    amount: int
    expires_at: datetime
    usage: dict[FeatureT, Meter]
    """Includes what is held."""
    repeat: bool
    """The host's own key made this reservation earlier. It is open, or committed."""


@dataclass(frozen=True)
class Commitment(Generic[FeatureT]):
    """What a reservation came to."""

    committed: int
    short: int
    """The rest of the amount, for which there was no room."""
    usage: dict[FeatureT, Meter]


@dataclass(frozen=True)
class Subscription(Generic[PlanT]):
    """What a store holds in one module. `status` does not say whether it has access."""

    id: str
    module: str
    plan: PlanT
    status: Status


@dataclass(frozen=True)
class StoreToken:
    """Lets one of a store's users in."""

    token: str = field(repr=False)
    """The credential of the store API and the widgets."""
    expires_at: datetime
    portal_url: str = field(repr=False)
    """Opens the store's billing page, once."""


@dataclass(frozen=True)
class Offer:
    """Something that the store can buy."""

    type: Literal["plan", "addon"]
    code: str
    name: str
    quantity: int
    amount: str | None
    """A decimal for the whole quantity, such as "2.50". None for a plan with no public price."""
    currency: str | None
    every: str | None
    """Such as "1 month". None for a pack."""
