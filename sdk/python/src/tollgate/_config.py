"""Checks a client's settings. No message repeats a value: the URL and the key may have been swapped."""

import math
import re
from urllib.parse import urlsplit

import httpx

from ._errors import Misconfigured


def _present(name: str, value: object) -> str:
    text = value.strip() if isinstance(value, str) else value
    if not text:
        raise Misconfigured(f"The {name} is missing.")
    if not isinstance(text, str):
        raise Misconfigured(f"The {name} must be a str.")
    return text


def _reachable(url: str) -> bool:
    try:
        return bool(httpx.URL(url).host.encode("idna")) and urlsplit(url).port != 0
    except (ValueError, httpx.InvalidURL):
        return False


def check_url(value: object) -> str:
    url = _present("URL", value)
    if not re.fullmatch(r"(?i)https?://[^\s/?#@]+(/[^\s?#]*)?", url) or not _reachable(url):
        raise Misconfigured("The URL must be like https://billing.example.com.")
    return url.rstrip("/")


def check_service_key(value: object) -> str:
    key = _present("key", value)
    if not re.fullmatch("[!-~]+", key):
        raise Misconfigured("The key has a character that no API key has.")
    return key


def check_timeout(timeout: object) -> float:
    if isinstance(timeout, int | float) and 0 < timeout < math.inf:
        return timeout
    raise Misconfigured("timeout must be a number of seconds above zero.")


def check_attempts(attempts: object) -> int:
    if isinstance(attempts, int) and attempts > 0:
        return attempts
    raise Misconfigured("attempts must be a whole number above zero.")
