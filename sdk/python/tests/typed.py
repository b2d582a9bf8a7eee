"""mypy must refuse each line that is marked as wrong, and no other. The test writes catalog.py."""

from catalog import Action, Feature, Plan
from fastapi import FastAPI, Request

from tollgate import AsyncTollgate, Tollgate, verify_webhook
from tollgate.fastapi import RouteGuard

tollgate = Tollgate[Feature, Action, Plan](url="", key="")
async_tollgate = AsyncTollgate[Feature, Action, Plan](url="", key="")
store = tollgate.store(7)
guard = RouteGuard(async_tollgate, store_id=lambda: "s")
can = store.entitlements()

plan: Plan | None = can.plan
current: int = store.consume(action="send_message").usage["messages"].current
store.register(plan="pro")
can.flag("custom_domain")
FastAPI(dependencies=[guard.consume(action="create_product"), guard.check(feature="custom_domain")])

untyped = Tollgate(url="", key="")
untyped.store("s").consume(action="anything").usage["anything"]
untyped_guard = RouteGuard(AsyncTollgate(url="", key=""), store_id=lambda: 7)
untyped_guard.consume(action="anything")

store.register(plan="proo")  # wrong
store.consume(action="send_mesage")  # wrong
store.consume(action="messages")  # wrong
store.consume(action="send_message", failopen=True)  # wrong
store.check(feature="custom_domian")  # wrong
store.check(feature="messages")["mesages"]  # wrong
store.do(action="send_mesage")  # wrong
store.release(feature="product")  # wrong
store.reserve(feature="mesages")  # wrong
store.set_count("product", 1)  # wrong
tollgate.set_merchant_count("m", "product", 1)  # wrong
tollgate.store(None)  # wrong
can.flag("custom_domian")  # wrong
guard.consume(action="create_prodcut")  # wrong
guard.check(feature="custom_domian")  # wrong


async def handle(request: Request) -> None:
    verify_webhook(secret="", body=await request.body(), headers=request.headers)["after"]["access"]
    async with async_tollgate.store(7).do(action="send_message"):
        await async_tollgate.store(7).consume(action="send_mesage")  # wrong
