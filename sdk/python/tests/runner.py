"""Makes the calls of sdk/cases.yaml: a line of JSON in, a line out. internal/checks/sdk judges them.

The argument is sync or async.
"""

import asyncio
import dataclasses
import inspect
import json
import logging
import signal
import sys
import time
import traceback
from datetime import datetime
from logging.handlers import BufferingHandler

from tollgate import AsyncTollgate, Entitlements, Tollgate, TollgateError, verify_webhook

BLOCKING = sys.argv[1] == "sync"
clients = {}
log = BufferingHandler(1000)
logging.getLogger("tollgate").addHandler(log)
signal.signal(signal.SIGALRM, signal.default_int_handler)


class WorkFailed(Exception):
    pass


def work(step, outcome):
    """Returns how long to wait."""
    outcome["worked"] = True
    if step.get("work") == "fail":
        raise WorkFailed
    return 60 if step.get("work") == "wait" else 0


async def perform(step, outcome):
    call, args = step["call"], dict(step.get("with") or {})
    if call == "verify_webhook":
        return {"event": verify_webhook(**args)}
    if step["case"] not in clients:
        settings = step["client"]
        if "timeout_ms" in settings:
            settings["timeout"] = settings.pop("timeout_ms") / 1000
        clients[step["case"]] = (Tollgate if BLOCKING else AsyncTollgate)(**settings)
    tollgate = clients[step["case"]]
    store = tollgate.store(step["store"], language=step.get("language"))

    if call == "do" and BLOCKING:
        with store.do(**args):
            time.sleep(work(step, outcome))  # noqa: ASYNC251 - nothing else is on the loop
        return {}
    if call == "do":
        async with store.do(**args):
            await asyncio.sleep(work(step, outcome))
        return {}

    feature, value = (args.pop("feature", ""), args.pop("value", "")) if call == "entitlements" else ("", "")
    result = getattr(tollgate if call == "set_merchant_count" else store, call)(**args)
    if inspect.isawaitable(result):
        result = await result
    if isinstance(result, Entitlements):
        figures = {name: getattr(result, name)(feature) for name in ("flag", "limit", "remaining")}
        facts = {name: getattr(result, name) for name in ("access", "module", "plan", "status")}
        return facts | figures | {"lists": result.lists(feature, value), "json": result.to_dict()}
    if dataclasses.is_dataclass(result):
        return vars(result)
    return {"subscriptions" if call == "register" else "usage": result}


async def answer(step):
    """A blocking call is cancelled as by Ctrl-C."""
    outcome, shown = {"worked": False}, []
    seconds = step.get("cancel_ms", 0) / 1000
    try:
        if BLOCKING:
            signal.setitimer(signal.ITIMER_REAL, seconds)
        elif seconds:
            asyncio.get_running_loop().call_later(seconds, asyncio.current_task().cancel)
        outcome |= await perform(step, outcome)
    except (KeyboardInterrupt, asyncio.CancelledError):
        outcome["error"] = "canceled"
    except WorkFailed:
        outcome["error"] = "work"
    except TollgateError as error:
        outcome |= vars(error) | {"error": type(error).__name__}
        shown = [repr(error), *traceback.format_exception(error)]
    if client := clients.get(step["case"]):
        shown += [repr(vars(part)) for part in (client, *vars(client).values())]
    warnings = [record.getMessage() for record in log.buffer]
    log.flush()
    return outcome | {"warnings": len(warnings), "shown": "\n".join(shown + warnings)}


def plain(value):
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else vars(value)


loop = asyncio.new_event_loop()
for line in sys.stdin:
    print(json.dumps(loop.run_until_complete(answer(json.loads(line))), default=plain), flush=True)
