"""The calls about one store, blocking. Each runs that of AsyncStore to its end."""

from contextlib import AbstractContextManager
from typing import Generic

from ._account import Account
from ._async_store import AsyncStore
from ._block import Block
from ._entitlements import Entitlements
from ._input import Ask
from ._io import finish
from ._types import (
    ActionT,
    Commitment,
    FeatureT,
    Grant,
    Id,
    Meter,
    OnExpiry,
    PlanT,
    Reservation,
    Role,
    StoreToken,
    Subscription,
)
from ._use import Use


class Store(Generic[FeatureT, ActionT, PlanT]):
    """Makes calls about one store. Get one from `Tollgate.store`; it costs nothing to make."""

    def __init__(self, account: Account) -> None:
        self.id = account.id
        self._account = account
        self._calls = AsyncStore[FeatureT, ActionT, PlanT](account)

    def register(
        self,
        *,
        merchant_id: Id | None = None,
        name: str | None = None,
        email: str | None = None,
        language: str | None = None,
        plan: PlanT | None = None,
        signup: bool = True,
    ) -> list[Subscription[PlanT]]:
        """Creates the store and signs it up, or updates one that exists. It is safe to repeat.

        `merchant_id` makes it share one subscription with the merchant's other stores, and never changes. `plan` is
        one to try in place of the catalog's sign-up plan.
        """
        return finish(
            self._calls.register(
                merchant_id=merchant_id, name=name, email=email, language=language, plan=plan, signup=signup
            )
        )

    def check(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        fail_open: bool = False,
    ) -> dict[FeatureT, Meter]:
        """Raises what `consume` would, and counts nothing. Another call may take the room, so it holds no limit."""
        return finish(
            self._calls.check(action=action, feature=feature, amount=amount, value=value, fail_open=fail_open)
        )

    def consume(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        key: Id | None = None,
        fail_open: bool = False,
    ) -> Grant[FeatureT]:
        """Checks and counts in one atomic step. After `Unavailable` or an interrupt the use may have been counted.

        `key` is the host's own idempotency key, such as an order's id; by default the client makes one. `fail_open`
        allows the ask, unchecked, where the error would be `Unavailable`, so a limit can be passed.
        """
        return finish(
            self._calls.consume(
                action=action, feature=feature, amount=amount, value=value, key=key, fail_open=fail_open
            )
        )

    def do(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        key: Id | None = None,
        fail_open: bool = False,
    ) -> AbstractContextManager[Grant[FeatureT]]:
        """Consumes, runs the block, and gives the use back if that raises.

        Calls under one key of the host's share one use, which only the call that surely took it gives back.
        """
        return Block(Use[FeatureT](self._account, Ask(action, feature, amount, value, fail_open), key))

    def release(self, *, feature: FeatureT, amount: int = 1, key: Id | None = None) -> dict[FeatureT, Meter]:
        """Lowers a count, never below zero, when something is deleted or switched off. It works without access too."""
        return finish(self._calls.release(feature=feature, amount=amount, key=key))

    def release_key(self, key: Id) -> dict[FeatureT, Meter]:
        """Gives back what the consume with that key took, once; a quota only until it resets."""
        return finish(self._calls.release_key(key))

    def set_count(self, feature: FeatureT, current: int) -> dict[FeatureT, Meter]:
        """Sets a count to its true figure, even above the limit. For a merchant's store, use `set_merchant_count`."""
        return finish(self._calls.set_count(feature, current))

    def reserve(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        key: Id | None = None,
        expires_in: int = 300,
        on_expiry: OnExpiry = "release",
    ) -> Reservation[FeatureT]:
        """Checks as `consume` does, and holds the amount until a commit, a release, or `expires_in` seconds on."""
        return finish(
            self._calls.reserve(
                action=action,
                feature=feature,
                amount=amount,
                value=value,
                key=key,
                expires_in=expires_in,
                on_expiry=on_expiry,
            )
        )

    def commit(self, reservation_id: str, amount: int) -> Commitment[FeatureT]:
        """Counts what the work cost, from 0. An excess takes what room there is. A repeat gets the first answer."""
        return finish(self._calls.commit(reservation_id, amount))

    def release_reservation(self, reservation_id: str) -> dict[FeatureT, Meter]:
        """Gives all of a reservation back. For one that is committed, the error's code is CONFLICT."""
        return finish(self._calls.release_reservation(reservation_id))

    def entitlements(self, *, module: str | None = None) -> Entitlements[FeatureT, PlanT]:
        """Reads a module's entitlements; by default those of the catalog's first."""
        return finish(self._calls.entitlements(module=module))

    def token(self, *, role: Role, user_id: Id | None = None) -> StoreToken:
        """A one-hour token and a link to the billing page, for a user whom the host has signed in."""
        return finish(self._calls.token(role=role, user_id=user_id))
