"""What only Python can get wrong. The rest is in sdk/cases.yaml."""

import asyncio
import enum
import os
import pickle
import socket
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import anyio
import httpx
import pytest
from fastapi import FastAPI, Response

from tollgate import AsyncTollgate, InvalidCall, Misconfigured, Refusal, Tollgate, Unavailable, verify_webhook
from tollgate.fastapi import RouteGuard

SETTINGS = {"url": os.environ["TOLLGATE_URL"], "key": os.environ["SERVICE_KEY"]}
ASK = {"action": "send_message"}


@pytest.fixture
def tollgate():
    with Tollgate(**SETTINGS) as client:
        yield client


@pytest.fixture
def store(tollgate):
    registered = tollgate.store(uuid.uuid4())
    registered.register()
    return registered


def counted(store):
    return store.check(**ASK)["messages"].current


@pytest.mark.parametrize("id", [None, True, 1.5, 1.0, float("nan"), b"s1", ["s1"], "..", "s1\n", "K\u212a", "\u0661"])
def test_what_is_not_an_id_is_refused(tollgate, id):
    with pytest.raises(InvalidCall, match="store id"):
        tollgate.store(id)


def test_a_member_of_an_enum_is_sent_as_its_value(tollgate):
    assert tollgate.store(enum.IntEnum("Ids", {"A": 2**63}).A).id == "9223372036854775808"
    assert f"{tollgate.store(enum.Enum('Ids', {'A': 'a'}, type=str).A).id}" == "a"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"url": None}, "URL is missing"),
        ({"key": None}, "key is missing"),
        ({"url": SETTINGS["key"], "key": SETTINGS["url"]}, "URL must be"),
        ({"url": "http://user:secret@127.0.0.1"}, "URL must be"),
        ({"url": "http://127.0.0.1:99999"}, "URL must be"),
        ({"url": "http://a..invalid"}, "URL must be"),
        ({"key": "Bearer " + SETTINGS["key"]}, "key has"),
        ({"timeout": None}, "timeout"),
        ({"attempts": 0}, "attempts"),
    ],
)
def test_a_wrong_setting_is_named_and_not_repeated(change, words):
    with pytest.raises(Misconfigured, match=words) as caught:
        Tollgate(**SETTINGS | change)
    assert SETTINGS["key"] not in repr(caught.value)


@pytest.mark.parametrize("option", [{"amount": None}, {"amount": True}, {"amount": 1.5}, {"fail_open": "false"}])
def test_an_option_of_the_wrong_type_is_named(store, option):
    with pytest.raises(InvalidCall, match=next(iter(option))):
        store.consume(**ASK, **option)


def test_a_parsed_webhook_is_named():
    with pytest.raises(Misconfigured, match="parsed JSON"):
        verify_webhook(secret="whsec_" + "A" * 44, body={}, headers={})


def test_errors_survive_pickling(store):
    with pytest.raises(Refusal) as refused:
        store.consume(feature="staff")
    for error in (refused.value, Unavailable("down", "k"), InvalidCall("no", "NOT_FOUND")):
        assert vars(pickle.loads(pickle.dumps(error))) == vars(error)


def test_keys_made_within_a_millisecond_sort_as_they_were_made(store, monkeypatch):
    millisecond, keys = time.time_ns() // 10**6 * 10**6, []
    for nanos in range(0, 10**6, 50_000):
        monkeypatch.setattr(time, "time_ns", lambda nanos=nanos: millisecond + nanos)
        keys.append(store.consume(**ASK).key)
    assert keys == sorted(keys)


def test_stamped_keys_are_tried_again_after_a_minute(store, monkeypatch):
    with monkeypatch.context() as wrong_clock:
        wrong_clock.setattr(time, "time_ns", lambda: 1)
        store.consume(**ASK)
    start = time.monotonic()
    for later, stamped in ((50, False), (60, True)):
        monkeypatch.setattr(time, "monotonic", lambda later=later: start + later)
        assert store.consume(**ASK).key.startswith("~") == stamped


def test_entitlements_allow_nothing_once_they_expire(store, monkeypatch):
    can = store.entitlements()
    assert can.flag("products")
    monkeypatch.setattr(time, "time", can.expires_at.timestamp)
    assert not any([can.access, can.flag("products"), can.limit("products"), can.lists("inbox_channels", "facebook")])


def test_threads_share_a_client(store):
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: store.consume(**ASK).key, range(40)))) == counted(store) == 40


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("own_transport", [False, True])
def test_a_forked_process_does_not_use_its_parents_connection(store, monkeypatch, own_transport):
    shared = Tollgate(**SETTINGS, transport=httpx.HTTPTransport() if own_transport else None).store(store.id)
    shared.consume(**ASK)
    connect, opened = socket.create_connection, []
    monkeypatch.setattr(socket, "create_connection", lambda *a, **k: opened.append(a) or connect(*a, **k))
    if (child := os.fork()) == 0:
        try:
            shared.consume(**ASK)
        finally:
            os._exit(len(opened))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1
    assert shared.consume(**ASK).usage["messages"].current == 3


def test_a_call_is_made_where_no_thread_can_start(store, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert store.consume(**ASK).usage["messages"].current == 1


def test_what_a_generator_has_yielded_stays_counted(store):
    def answers():
        with store.do(**ASK):
            yield "answer"

    async def async_answers(async_store):
        async with async_store.do(**ASK):
            yield "answer"

    async def main():
        async with AsyncTollgate(**SETTINGS) as tollgate:
            stream = async_answers(tollgate.store(store.id))
            await anext(stream)
            await stream.aclose()

    next(answers())
    asyncio.run(main())
    assert counted(store) == 2


def test_a_do_serves_exactly_one_block(store):
    with pytest.warns(RuntimeWarning, match="never entered"):
        store.do(**ASK)
    block = store.do(**ASK)
    with block, pytest.raises(RuntimeError, match="again"), block:
        pytest.fail("the second block ran")
    assert counted(store) == 1


def test_a_request_is_not_sent_after_its_attempt_has_ended(store, monkeypatch):
    connect, ended, threads = socket.create_connection, threading.Event(), []

    def slow_connect(address, timeout, **options):
        threads.append(threading.current_thread())
        ended.wait()
        return connect(address, **options)

    with Tollgate(**SETTINGS, timeout=0.3, attempts=1) as slow:
        with monkeypatch.context() as patch:
            patch.setattr(socket, "create_connection", slow_connect)
            with pytest.raises(Unavailable):
                slow.store(store.id).consume(**ASK)
        ended.set()
        threads[0].join()
    assert counted(store) == 0


def test_a_server_that_does_not_speak_http_is_no_outage():
    def greet():
        with server.accept()[0] as connection:
            connection.sendall(b"220 mail is ready\r\n\r\n")
            while connection.recv(4096):
                pass

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=greet, daemon=True).start()
        lost = Tollgate(**SETTINGS | {"url": f"http://127.0.0.1:{server.getsockname()[1]}"})
        with pytest.raises(Misconfigured, match="check the URL"):
            lost.store("s").consume(**ASK, fail_open=True)


def test_a_use_is_given_back_in_a_scope_that_cancels_every_wait(store):
    async def main():
        async with AsyncTollgate(**SETTINGS) as tollgate:
            with anyio.CancelScope() as scope:
                async with tollgate.store(store.id).do(**ASK):
                    assert counted(store) == 1
                    scope.cancel()
                    await asyncio.sleep(60)

    asyncio.run(main())
    assert counted(store) == 0


def test_one_client_serves_one_loop_after_another(store):
    async_store = AsyncTollgate(**SETTINGS, attempts=1).store(store.id)
    assert [asyncio.run(async_store.consume(**ASK)).usage["messages"].current for _ in range(3)] == [1, 2, 3]


async def get_guarded(store, handler, *, install=True, middleware=None):
    async with AsyncTollgate(**SETTINGS) as tollgate:
        app, guard = FastAPI(), RouteGuard(tollgate, store_id=lambda: store.id)
        app.get("/", dependencies=[guard.consume(**ASK)])(handler)
        if middleware:
            app.middleware("http")(middleware)
        if install:
            guard.install(app)
        return await httpx.AsyncClient(transport=httpx.ASGITransport(app)).get("http://127.0.0.1/")


def test_a_guard_that_is_not_installed_says_so_and_counts_nothing(store):
    with pytest.raises(Misconfigured, match="install"):
        asyncio.run(get_guarded(store, lambda: pytest.fail("the handler ran"), install=False))
    assert counted(store) == 0


def test_a_mounted_app_must_be_installed_too_and_a_handler_can_have_the_grant(store, caplog):
    async def get(store_id, *, install):
        async with AsyncTollgate(**SETTINGS) as tollgate:
            app, inner, guard = FastAPI(), FastAPI(), RouteGuard(tollgate, store_id=lambda: store_id)
            use = guard.consume(**ASK)
            inner.get("/")(lambda grant=use: grant.usage["messages"].current)
            for installed in [app, inner][: 1 + install]:
                guard.install(installed)
            app.mount("/v1", inner)
            return await httpx.AsyncClient(transport=httpx.ASGITransport(app)).get("http://127.0.0.1/v1/")

    with pytest.raises(Misconfigured, match="mounted"):
        asyncio.run(get(store.id, install=False))
    assert asyncio.run(get(store.id, install=True)).json() == 1
    assert asyncio.run(get(object(), install=True)).status_code == 403
    assert "not an id" in caplog.text


def test_a_handler_that_the_server_cancels_stays_counted(store):
    async def handler():
        asyncio.current_task().cancel()
        await asyncio.sleep(60)

    with pytest.raises(asyncio.CancelledError):
        asyncio.run(get_guarded(store, handler))
    assert counted(store) == 1


def test_work_stays_counted_when_other_middleware_replaces_its_answer(store):
    async def caller_left(request, call_next):
        await call_next(request)
        return Response(status_code=499)

    assert asyncio.run(get_guarded(store, lambda: "done", middleware=caller_left)).status_code == 499
    assert counted(store) == 1


def test_a_guard_refuses_a_client_that_would_block_the_loop(tollgate):
    with pytest.raises(Misconfigured, match="AsyncTollgate"):
        RouteGuard(tollgate, store_id=lambda: "s")
