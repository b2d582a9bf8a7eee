"""The calls about one store, for asyncio."""

from contextlib import AbstractAsyncContextManager
from typing import Generic, cast

from ._account import Account
from ._block import AsyncBlock
from ._connection import Call
from ._entitlements import Entitlements
from ._errors import Unavailable
from ._input import Ask, check_id, check_integer, check_key, segment
from ._keys import plain_key
from ._reply import allowed_usage, usage_of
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
    Status,
    StoreToken,
    Subscription,
)
from ._use import Use, fail_open_or_raise


class AsyncStore(Generic[FeatureT, ActionT, PlanT]):
    """Makes calls about one store. Get one from `AsyncTollgate.store`; it costs nothing to make."""

    def __init__(self, account: Account) -> None:
        self.id = account.id
        self._account = account

    async def register(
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
        merchant = None if merchant_id is None else check_id("merchant id", merchant_id)
        body: dict[str, object] = {"merchant_id": merchant, "name": name, "email": email, "language": language}
        reply = await self._account.send(Call("PUT", "", body | {"plan": plan, "signup": signup}))
        return [
            Subscription(
                id=held.get("id", str),
                module=held.get("module", str),
                plan=cast(PlanT, held.child("plan").get("code", str)),
                status=cast(Status, held.get("status", str)),
            )
            for held in reply.children("subscriptions")
        ]

    async def check(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        fail_open: bool = False,
    ) -> dict[FeatureT, Meter]:
        """Raises what `consume` would, and counts nothing. Another call may take the room, so it holds no limit."""
        ask = Ask(action, feature, amount, value, fail_open)
        try:
            return allowed_usage(await self._account.send(Call("POST", "/check", ask.body())))
        except Unavailable as outage:
            fail_open_or_raise(self._account, ask, outage)
            return {}

    async def consume(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        key: Id | None = None,
        fail_open: bool = False,
    ) -> Grant[FeatureT]:
        """Checks and counts in one atomic step. After `Unavailable` or a cancellation the use may have been counted.

        `key` is the host's own idempotency key, such as an order's id; by default the client makes one. `fail_open`
        allows the ask, unchecked, where the error would be `Unavailable`, so a limit can be passed.
        """
        return await Use[FeatureT](self._account, Ask(action, feature, amount, value, fail_open), key).consume()

    def do(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        key: Id | None = None,
        fail_open: bool = False,
    ) -> AbstractAsyncContextManager[Grant[FeatureT]]:
        """Consumes, runs the block, and gives the use back if that raises or is cancelled.

        Calls under one key of the host's share one use, which only the call that surely took it gives back.
        """
        return AsyncBlock(Use[FeatureT](self._account, Ask(action, feature, amount, value, fail_open), key))

    async def release(self, *, feature: FeatureT, amount: int = 1, key: Id | None = None) -> dict[FeatureT, Meter]:
        """Lowers a count, never below zero, when something is deleted or switched off. It works without access too."""
        body = Ask(None, feature, amount, None).body()
        return usage_of(await self._account.send(Call("POST", "/release", body, _key_or_new(key))))

    async def release_key(self, key: Id) -> dict[FeatureT, Meter]:
        """Gives back what the consume with that key took, once; a quota only until it resets."""
        return usage_of(await self._account.send(Call("POST", "/release", {"key": check_key(key)})))

    async def set_count(self, feature: FeatureT, current: int) -> dict[FeatureT, Meter]:
        """Sets a count to its true figure, even above the limit. For a merchant's store, use `set_merchant_count`."""
        return await self._account.set_count(feature, current)

    async def reserve(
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
        body = Ask(action, feature, amount, value).body()
        body |= {"expires_in": check_integer("expires_in", expires_in, 1), "on_expiry": on_expiry}
        reply = await self._account.send(Call("POST", "/reservations", body, _key_or_new(key)))
        return Reservation(
            id=reply.get("id", str),
            amount=reply.get("amount", int),
            expires_at=reply.time("expires_at"),
            usage=usage_of(reply),
            repeat=key is not None and reply.json.get("repeat") is True,
        )

    async def commit(self, reservation_id: str, amount: int) -> Commitment[FeatureT]:
        """Counts what the work cost, from 0. An excess takes what room there is. A repeat gets the first answer."""
        path = f"/reservations/{segment('reservation id', reservation_id)}/commit"
        reply = await self._account.send(Call("POST", path, {"amount": check_integer("amount", amount, 0)}))
        return Commitment(reply.get("committed", int), reply.get("short", int), usage_of(reply))

    async def release_reservation(self, reservation_id: str) -> dict[FeatureT, Meter]:
        """Gives all of a reservation back. For one that is committed, the error's code is CONFLICT."""
        path = f"/reservations/{segment('reservation id', reservation_id)}"
        return usage_of(await self._account.send(Call("DELETE", path)))

    async def entitlements(self, *, module: str | None = None) -> Entitlements[FeatureT, PlanT]:
        """Reads a module's entitlements; by default those of the catalog's first."""
        query = "" if module is None else f"?module={segment('module', module)}"
        return Entitlements(await self._account.send(Call("GET", f"/entitlements{query}")))

    async def token(self, *, role: Role, user_id: Id | None = None) -> StoreToken:
        """A one-hour token and a link to the billing page, for a user whom the host has signed in."""
        user = None if user_id is None else check_id("user id", user_id)
        reply = await self._account.send(Call("POST", "/tokens", {"role": role, "user_id": user}))
        return StoreToken(reply.get("token", str), reply.time("expires_at"), reply.get("portal_url", str))


def _key_or_new(key: Id | None) -> str:
    return plain_key() if key is None else check_key(key)
