"""What a store and a merchant have in common."""

from typing import Literal

from ._connection import Call, Connection
from ._input import check_id, check_integer, segment, sendable_language
from ._reply import Fields, usage_of
from ._types import FeatureT, Meter


class Account:
    """Sends the calls below one store's path, or one merchant's."""

    def __init__(
        self, connection: Connection, kind: Literal["store", "merchant"], id: object, language: object
    ) -> None:
        self.connection = connection
        self.id = check_id(f"{kind} id", id)
        self._prefix = f"/{kind}s/{segment(f'{kind} id', id)}"
        self._language = sendable_language(language)

    async def send(self, call: Call) -> Fields:
        return await self.connection.send(self._prefix, call, self._language)

    async def set_count(self, feature: FeatureT, current: int) -> dict[FeatureT, Meter]:
        path = f"/usage/{segment('feature', feature)}"
        return usage_of(await self.send(Call("PUT", path, {"current": check_integer("count", current, 0)})))
