"""The two ways to wait.

All else is written once, as coroutines. Those of BlockingIO never suspend, so `finish` runs them with no event loop.
"""

import asyncio
import contextvars
import os
import threading
import time
from collections.abc import Coroutine
from contextlib import closing
from functools import partial
from typing import Protocol, TypeVar, cast

import httpx

from ._attempt import Attempt

T = TypeVar("T")

# A wait for a free connection would pass for an outage.
_LIMITS = httpx.Limits(max_connections=None, max_keepalive_connections=20)


class IO(Protocol):
    async def exchange(self, attempt: Attempt) -> None:
        """Fills the attempt in, until its timeout. That bounds all of it, where httpx's bounds each read."""

    async def sleep(self, seconds: float) -> None: ...

    async def shield(self, work: Coroutine[None, None, None]) -> None:
        """Runs work to its end, even if the caller is cancelled."""


def finish(work: Coroutine[None, None, T]) -> T:
    """Runs a coroutine that waits only through BlockingIO."""
    try:
        work.send(None)
    except StopIteration as done:
        return cast(T, done.value)
    raise AssertionError("a blocking call was suspended")


class BlockingIO:
    def __init__(self, transport: httpx.BaseTransport | None) -> None:
        self._transport = transport
        self._http, self._pid = httpx.Client(transport=transport, limits=_LIMITS), os.getpid()

    def _pool(self) -> httpx.Client:
        """A forked process gets its own. On its parent's connection, it could read the reply to another's call."""
        if self._pid != os.getpid():
            if self._transport is not None:
                self._transport.close()
            self._http, self._pid = httpx.Client(transport=self._transport, limits=_LIMITS), os.getpid()
        return self._http

    async def exchange(self, attempt: Attempt) -> None:
        # A blocking read cannot be ended from outside, so it gets a thread, which can be left behind.
        left = threading.Event()
        fill = partial(self._fill, self._pool(), attempt, left)
        thread = threading.Thread(target=contextvars.copy_context().run, args=(fill,), daemon=True)
        try:
            thread.start()
        except RuntimeError:  # Python 3.12 starts none once the main thread has ended
            fill()
        else:
            thread.join(attempt.timeout)
        finally:
            left.set()

    def _fill(self, pool: httpx.Client, attempt: Attempt, left: threading.Event) -> None:
        def stop_if_left(step: str = "started", _: object = None) -> None:
            if left.is_set() and step.endswith("started") and "close" not in step:
                raise httpx.ReadTimeout("too late")

        # A request that went out late, as after a slow look-up, could count a use that has been given back.
        attempt.request.extensions["trace"] = stop_if_left
        try:
            with closing(pool.send(attempt.request, stream=True)) as response:
                attempt.response = response
                for chunk in response.iter_bytes():
                    stop_if_left()
                    attempt.add(chunk)
                attempt.complete = True
        except Exception as error:
            attempt.error = error

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)  # noqa: ASYNC251 - there is no event loop to block

    async def shield(self, work: Coroutine[None, None, None]) -> None:
        await work

    def close(self) -> None:
        self._http.close()


class AsyncIO:
    def __init__(self, transport: httpx.AsyncBaseTransport | None) -> None:
        self._transport = transport
        self._tls = httpx.create_ssl_context()  # made now, as it would block a loop
        self._pid = os.getpid()
        self._pools: dict[asyncio.AbstractEventLoop, httpx.AsyncClient] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def _pool(self) -> httpx.AsyncClient:
        """A connection works only on the loop that opened it, and FastAPI's TestClient has a loop for each request."""
        loop = asyncio.get_running_loop()
        if self._pid != os.getpid():
            self._pools, self._pid = {}, os.getpid()
        if (pool := self._pools.get(loop)) is None:
            pool = httpx.AsyncClient(transport=self._transport, verify=self._tls, limits=_LIMITS)
            self._pools = {old: kept for old, kept in self._pools.items() if not old.is_closed()} | {loop: pool}
        return pool

    async def exchange(self, attempt: Attempt) -> None:
        task = self._start(self._fill(attempt))
        try:
            await asyncio.wait([task], timeout=attempt.timeout)  # before Python 3.12, wait_for can lose a cancellation
        finally:
            task.cancel()

    async def _fill(self, attempt: Attempt) -> None:
        try:
            attempt.response = response = await self._pool().send(attempt.request, stream=True)
            try:
                async for chunk in response.aiter_bytes():
                    attempt.add(chunk)
                attempt.complete = True
            finally:
                await response.aclose()
        except Exception as error:
            attempt.error = error

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def shield(self, work: Coroutine[None, None, None]) -> None:
        await asyncio.shield(self._start(work))

    def _start(self, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)  # the loop alone would not keep it alive
        task.add_done_callback(self._tasks.discard)
        return task

    async def aclose(self) -> None:
        loop = asyncio.get_running_loop()
        if tasks := [task for task in self._tasks.copy() if task.get_loop() is loop]:
            await asyncio.wait(tasks)
        if pool := self._pools.pop(loop, None):
            await pool.aclose()
