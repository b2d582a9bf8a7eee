"""A host's app. It prints its URL. internal/checks/sdk/routes_test.go says what each route must leave counted."""

import os
import socket

import uvicorn
from fastapi import FastAPI, Header, HTTPException, Request
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic import BaseModel

from tollgate import AsyncTollgate
from tollgate.fastapi import RouteGuard


class Product(BaseModel):
    name: str


def store_of(x_store: str | None = Header(None)):
    return x_store


guard = RouteGuard(AsyncTollgate(url=os.environ["TOLLGATE_URL"], key=os.environ["SERVICE_KEY"]), store_id=store_of)
app = FastAPI()
guard.install(app)
work = {"started": 0, "ended": 0}


async def broken_stream():
    yield "half"
    raise RuntimeError("the stream broke")


@app.post("/products", dependencies=[guard.consume(action="create_product")])
@app.post("/open", dependencies=[guard.consume(action="create_product", fail_open=True)])
@app.post("/domain", dependencies=[guard.check(feature="custom_domain")])
@app.post("/room", dependencies=[guard.check(action="create_product")])
async def handle(product: Product, request: Request, then: str = "201", wait: bool = False):
    work["started"] += 1
    if wait:
        await request.receive()  # the disconnect
    work["ended"] += 1
    if then == "throw":
        raise RuntimeError("the work failed")
    if then == "raise":
        raise HTTPException(409)
    if then == "break":
        return StreamingResponse(broken_stream())
    return JSONResponse({}, int(then))


@app.get("/work")
def read_work():
    return work


listener = socket.create_server(("127.0.0.1", 0))
print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="critical")).run([listener])
