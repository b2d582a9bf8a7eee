"""One consume, with what must be known to give it back."""

from typing import Generic

from ._account import Account
from ._connection import Call, log
from ._errors import InvalidCall, TollgateError, Unavailable
from ._input import Ask, check_key
from ._keys import plain_key, stamped_key
from ._reply import Fields, allowed_usage, usage_of
from ._types import FeatureT, Grant, Id


def fail_open_or_raise(store: Account, ask: Ask, outage: Unavailable) -> None:
    if not ask.fail_open:
        raise outage
    log.warning("allowed %s to the store %s without a check: %s", ask.action or ask.feature, store.id, outage)


class Use(Generic[FeatureT]):
    def __init__(self, store: Account, ask: Ask, key: Id | None = None) -> None:
        self._store = store
        self._ask = ask
        self._own_key = key is not None
        self._key = plain_key() if key is None else check_key(key)
        self._answered = False
        self._counted = False
        # Tollgate said that it was no repeat, which older ones do not.
        self._fresh = False

    async def consume(self) -> Grant[FeatureT]:
        try:
            reply = await self._send_consume()
        except Unavailable as outage:
            fail_open_or_raise(self._store, self._ask, outage)
            return Grant({}, self._key, unchecked=True)
        repeat = reply.json.get("repeat")
        grant: Grant[FeatureT] = Grant(allowed_usage(reply), self._key, repeat=self._own_key and repeat is True)
        self._answered, self._counted, self._fresh = True, bool(grant.usage), repeat is False
        return grant

    async def _send_consume(self) -> Fields:
        connection = self._store.connection
        if not self._own_key and connection.stamps:
            self._key = stamped_key()
            stamped = Call("POST", "/consume", self._ask.body(), self._key)
            try:
                return await self._store.send(stamped)
            except InvalidCall as error:
                # After an attempt that may have counted, another key could count twice.
                if stamped.in_doubt or error.locations != ["Idempotency-Key"]:
                    raise
                connection.stop_stamping(error)
                self._key = plain_key()
        return await self._store.send(Call("POST", "/consume", self._ask.body(), self._key))

    async def take(self) -> Grant[FeatureT]:
        """A consume that leaves nothing counted when it fails, as far as it can see to that."""
        try:
            return await self.consume()
        except BaseException as error:
            if isinstance(error, Unavailable) or not isinstance(error, TollgateError | GeneratorExit):
                await self.give_back()
            raise

    async def give_back(self) -> None:
        if self._own_key and not self._fresh:  # the host's key can stand for work that is done
            return
        if self._counted or not self._answered:
            await self._store.connection.io.shield(self._release())

    async def _release(self) -> None:
        """A use that got no answer may never have been counted, and gets one attempt."""
        try:
            usage_of(await self._store.send(Call("POST", "/release", {"key": self._key}, once=not self._answered)))
        except Exception as error:  # the work's own error is the one to raise
            if self._answered or not (isinstance(error, InvalidCall) and error.code == "NOT_FOUND"):
                message = "a use by the store %s may stay counted until the key %s is released: %s"
                log.warning(message, self._store.id, self._key, error)
