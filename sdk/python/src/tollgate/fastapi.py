"""Guards the routes of FastAPI."""

from collections.abc import Awaitable, Callable
from typing import Generic, TypeAlias

from fastapi import Depends, FastAPI, Request, params
from fastapi.responses import JSONResponse
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ._account import Account
from ._async_store import AsyncStore
from ._client import AsyncTollgate
from ._connection import log
from ._errors import InvalidCall, Misconfigured, Refusal, Unavailable
from ._input import Ask
from ._types import ActionT, FeatureT, Grant, Id, PlanT
from ._use import Use

__all__ = ["RouteGuard", "error_response"]

# Where a request's scope holds what it has consumed.
_USES = "tollgate.uses"

_StoreId: TypeAlias = Callable[..., Id | Awaitable[Id | None] | None]


class RouteGuard(Generic[FeatureT, ActionT, PlanT]):
    """Makes dependencies that guard routes. Call `install` on each app that has such a route.

    `store_id` is a dependency that says whose request it is, so it can itself depend on the host's authentication. A
    request with no store is refused as one with no subscription.
    """

    def __init__(self, tollgate: AsyncTollgate[FeatureT, ActionT, PlanT], *, store_id: _StoreId) -> None:
        if not isinstance(tollgate, AsyncTollgate) or not callable(store_id):
            raise Misconfigured("A route guard needs an AsyncTollgate and a store_id function.")
        self._connection = tollgate._connection
        self._store_id = store_id

    def install(self, app: FastAPI) -> None:
        """Lets the guard see each answer's status, and answers `Refusal` and `Unavailable` unless the app does."""
        # Innermost, since other middleware can turn a success into an error when the caller leaves.
        app.user_middleware.append(Middleware(_GiveBack))
        for kind in (Refusal, Unavailable):
            app.exception_handlers.setdefault(kind, _deny)

    def check(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        fail_open: bool = False,
    ) -> params.Depends:
        """Lets a request through if the store may do what is asked, and counts nothing."""
        Ask(action, feature, amount, value, fail_open)  # a wrong one fails now, not at the first request

        async def dependency(request: Request, tollgate_store: object = Depends(self._store_id)) -> None:
            store = AsyncStore[FeatureT, ActionT, PlanT](self._account(request, tollgate_store))
            await store.check(action=action, feature=feature, amount=amount, value=value, fail_open=fail_open)

        return params.Depends(dependency)

    def consume(
        self,
        *,
        action: ActionT | None = None,
        feature: FeatureT | None = None,
        amount: int = 1,
        value: str | None = None,
        fail_open: bool = False,
    ) -> params.Depends:
        """Counts each request that it lets through, and gives the use back if the answer is 400 or above.

        It takes no key, under which all requests would count as one. As a handler's parameter, it gives the grant.
        """
        ask = Ask(action, feature, amount, value, fail_open)

        async def dependency(request: Request, tollgate_store: object = Depends(self._store_id)) -> Grant[str]:
            use = Use[str](self._account(request, tollgate_store), ask)
            grant = await use.take()
            request.scope[_USES].append(use)
            return grant

        return params.Depends(dependency)

    def _account(self, request: Request, store_id: object) -> Account:
        if _USES not in request.scope or Refusal not in request.app.exception_handlers:
            raise Misconfigured("Call install(app) on the route guard before the app starts, for a mounted app too.")
        try:
            return Account(self._connection, "store", store_id, request.headers.get("Accept-Language"))
        except InvalidCall as error:
            if store_id not in (None, ""):
                log.warning("store_id gave what is not an id: %s", error)
            detail = "The request is not a store's."
            raise Refusal("NO_SUBSCRIPTION", detail, _problem(403, "NO_SUBSCRIPTION", "Forbidden", detail)) from None


def error_response(error: Exception) -> JSONResponse:
    """problem+json: a refusal as Tollgate wrote it, an outage with 503, and anything else with a bare 500."""
    headers = {"X-Content-Type-Options": "nosniff"}
    if isinstance(error, Refusal):
        status, problem = 422 if error.code == "LIMIT_REACHED" else 403, error.problem
    elif isinstance(error, Unavailable):
        detail = "The subscription could not be checked; try again."
        status, problem = 503, _problem(503, "UNAVAILABLE", "Service Unavailable", detail)
        headers["Retry-After"] = "1"
    else:
        status, problem = 500, _problem(500, "INTERNAL", "Internal Server Error", "Something went wrong on our side.")
    return JSONResponse(problem, status, headers, "application/problem+json")


def _problem(status: int, code: str, title: str, detail: str) -> dict[str, object]:
    return {"status": status, "code": code, "title": title, "detail": detail}


async def _deny(_: Request, error: Exception) -> JSONResponse:
    if not isinstance(error, Refusal):
        log.warning("a request could not be checked: %s", error)
    return error_response(error)


class _GiveBack:
    """Gives back what a failed request consumed. A dependency cannot: it never sees a response that is returned."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        uses: list[Use] = []
        scope[_USES] = uses

        async def give_back() -> None:
            while uses:
                await uses.pop().give_back()

        async def watch(message: Message) -> None:
            if message["type"] == "http.response.start":
                if message["status"] >= 400:
                    await give_back()
                uses.clear()
            await send(message)

        try:
            await self._app(scope, receive, watch)
        except Exception:  # not a cancellation: a caller can cause one by leaving, and the work may be done
            await give_back()
            raise
