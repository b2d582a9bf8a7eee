"""The two clients."""

from typing import Generic

import httpx

from ._account import Account
from ._async_store import AsyncStore
from ._connection import Connection
from ._io import AsyncIO, BlockingIO, finish
from ._store import Store
from ._types import ActionT, FeatureT, Id, Meter, PlanT


class Tollgate(Generic[FeatureT, ActionT, PlanT]):
    """Calls one deployment. Make one and keep it; threads can share it.

    `key` is an API key with the role service. `timeout` bounds each attempt, with its reply's body, in seconds. What no
    error tells, such as a call that failed open, goes to the logger "tollgate".
    """

    def __init__(
        self,
        *,
        url: str | None,
        key: str | None,
        timeout: float = 3,
        attempts: int = 3,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._io = BlockingIO(transport)
        self._connection = Connection(self._io, url, key, timeout, attempts)

    def store(self, id: Id, *, language: str | None = None) -> Store[FeatureT, ActionT, PlanT]:
        """Names one of the host's customers. `language` is for the names of offers: a tag, or an Accept-Language."""
        return Store(Account(self._connection, "store", id, language))

    def set_merchant_count(self, merchant_id: Id, feature: FeatureT, current: int) -> dict[FeatureT, Meter]:
        """Sets a count that a merchant's stores share to its true figure, even above the limit."""
        return finish(Account(self._connection, "merchant", merchant_id, None).set_count(feature, current))

    def close(self) -> None:
        self._io.close()

    def __enter__(self) -> "Tollgate[FeatureT, ActionT, PlanT]":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncTollgate(Generic[FeatureT, ActionT, PlanT]):
    """`Tollgate` for asyncio. Make one and keep it."""

    def __init__(
        self,
        *,
        url: str | None,
        key: str | None,
        timeout: float = 3,
        attempts: int = 3,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._io = AsyncIO(transport)
        self._connection = Connection(self._io, url, key, timeout, attempts)

    def store(self, id: Id, *, language: str | None = None) -> AsyncStore[FeatureT, ActionT, PlanT]:
        """Names one of the host's customers. `language` is for the names of offers: a tag, or an Accept-Language."""
        return AsyncStore(Account(self._connection, "store", id, language))

    async def set_merchant_count(self, merchant_id: Id, feature: FeatureT, current: int) -> dict[FeatureT, Meter]:
        """Sets a count that a merchant's stores share to its true figure, even above the limit."""
        return await Account(self._connection, "merchant", merchant_id, None).set_count(feature, current)

    async def aclose(self) -> None:
        """Waits for the uses that are being given back, and closes the connections."""
        await self._io.aclose()

    async def __aenter__(self) -> "AsyncTollgate[FeatureT, ActionT, PlanT]":
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
