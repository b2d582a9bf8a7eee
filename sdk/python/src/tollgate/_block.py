"""What `do` returns: a use around a block of work."""

import warnings
from types import TracebackType
from typing import Generic

from ._io import finish
from ._types import FeatureT, Grant
from ._use import Use


class _Block(Generic[FeatureT]):
    def __init__(self, use: Use[FeatureT]) -> None:
        self._use = use
        self._entered = False

    async def _enter(self) -> Grant[FeatureT]:
        if self._entered:  # a second block would be a repeat, and count nothing
            raise RuntimeError("Call do() again for each block.")
        self._entered = True
        return await self._use.take()

    async def _exit(self, error: BaseException | None) -> None:
        # A generator that is closed has delivered what it yielded, and an exit is no failure of the work.
        if error is not None and not isinstance(error, GeneratorExit | SystemExit):
            await self._use.give_back()

    def __del__(self) -> None:
        if not self._entered:
            warnings.warn("do() was never entered, so nothing was checked or counted", RuntimeWarning, stacklevel=2)


class Block(_Block[FeatureT]):
    def __enter__(self) -> Grant[FeatureT]:
        return finish(self._enter())

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        finish(self._exit(error))


class AsyncBlock(_Block[FeatureT]):
    async def __aenter__(self) -> Grant[FeatureT]:
        return await self._enter()

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        await self._exit(error)
