"""Sends a call until it is answered or its attempts are spent."""

import json
import logging
import random
import time
from dataclasses import dataclass, field
from typing import Literal

import httpx

from ._attempt import Attempt, Outage
from ._config import check_attempts, check_service_key, check_timeout, check_url
from ._errors import Unavailable
from ._io import IO
from ._reply import Fields

log = logging.getLogger("tollgate")

_FIRST_PAUSE = 0.05
# Keeps a user from waiting on an outage: a longer Retry-After ends the call.
_LONGEST_PAUSE = 2.0
_PLAIN_KEYS_FOR = 60.0


@dataclass
class Call:
    """One request. Every one is safe to send again: it has a key, or a repeat changes nothing."""

    method: Literal["GET", "PUT", "POST", "DELETE"]
    path: str
    body: dict[str, object] | None = None
    """Members that are None are left out."""
    key: str | None = None
    once: bool = False
    """Limits a call that is only a precaution to one attempt."""
    in_doubt: bool = field(default=False, init=False)
    """Is set when an attempt may have taken effect without an answer."""


class Connection:
    """What the stores of one client share."""

    def __init__(self, io: IO, url: object, key: object, timeout: object, attempts: object) -> None:
        self.io = io
        self._url = check_url(url)
        # httpx's Headers hide a credential from repr.
        self._headers = httpx.Headers({"Authorization": f"Bearer {check_service_key(key)}"})
        self._headers.update({"Content-Type": "application/json", "User-Agent": "tollgate-python"})
        self._timeout = check_timeout(timeout)
        self._attempts = check_attempts(attempts)
        self._plain_until = float("-inf")

    async def send(self, prefix: str, call: Call, language: str | None) -> Fields:
        left, pause = 1 if call.once else self._attempts, _FIRST_PAUSE
        while True:
            attempt = Attempt(self._request(prefix, call, language), self._timeout)
            await self.io.exchange(attempt)
            result = attempt.result()
            if not isinstance(result, Outage):
                return result
            call.in_doubt |= not result.unsent
            left -= 1
            if left == 0 or result.retry_after > _LONGEST_PAUSE:
                raise Unavailable(result.reason, call.key)
            await self.io.sleep(max(pause, result.retry_after) + random.uniform(0, pause))
            pause = min(2 * pause, _LONGEST_PAUSE / 2)

    def _request(self, prefix: str, call: Call, language: str | None) -> httpx.Request:
        headers = self._headers.copy()
        if call.key:
            headers["Idempotency-Key"] = call.key
        if language:
            headers["Accept-Language"] = language
        content = None
        if call.body is not None:
            content = json.dumps({name: value for name, value in call.body.items() if value is not None})
        url = f"{self._url}/api/v1/guard{prefix}{call.path}"
        timeouts = httpx.Timeout(self._timeout).as_dict()
        return httpx.Request(call.method, url, headers=headers, content=content, extensions={"timeout": timeouts})

    @property
    def stamps(self) -> bool:
        return time.monotonic() >= self._plain_until

    def stop_stamping(self, cause: Exception) -> None:
        """For a host whose clock is wrong, and for a Tollgate from before stamped keys."""
        if self.stamps:
            self._plain_until = time.monotonic() + _PLAIN_KEYS_FOR
            log.warning("a stamped key was refused, so plain keys are sent for a minute, which cost more: %s", cause)
