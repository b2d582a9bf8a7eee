"""Checks what the host passes before anything is sent, since what cannot be sent must not pass for an outage."""

import re
from dataclasses import dataclass
from urllib.parse import quote
from uuid import UUID

from ._errors import InvalidCall

_ID = re.compile(r"[\w.:@|+=-]{1,128}", re.ASCII)
_KEY = re.compile(
    r"[\w.:@|+=/-]{1,128}|~[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}", re.ASCII | re.IGNORECASE
)


def _shown(value: object) -> str:
    """Objects are not shown, as they may hold secrets."""
    plain = value is None or isinstance(value, str | int | float)
    return repr(value)[:140] if plain else f"a value of type {type(value).__name__}"


def _matching(pattern: re.Pattern[str], value: object, rule: str) -> str:
    text = str(value) if isinstance(value, UUID) else value
    if isinstance(value, int) and not isinstance(value, bool):
        text = str(int(value))
    if isinstance(text, str) and (match := pattern.fullmatch(text)):
        return match[0]
    raise InvalidCall(f"{rule}, or an integer; got {_shown(value)}.")


def check_id(what: str, value: object) -> str:
    return _matching(_ID, value, f"The {what} must be 1 to 128 ASCII letters, digits and ._:@|+=-")


def check_key(value: object) -> str:
    rule = "The idempotency key must be 1 to 128 ASCII letters, digits and ._:@|+=/-, or ~ and a UUIDv7"
    return _matching(_KEY, value, rule)


def segment(what: str, value: object) -> str:
    """An id, escaped for a path."""
    text = check_id(what, value)
    if text in (".", ".."):
        raise InvalidCall(f"The {what} cannot be {text!r}, which a path cannot hold.")
    return quote(text, safe="")


def check_integer(what: str, value: object, least: int) -> int:
    if isinstance(value, int) and not isinstance(value, bool) and value >= least:
        return value
    raise InvalidCall(f"The {what} must be a whole number from {least}; got {_shown(value)}.")


def sendable_language(language: object) -> str | None:
    """A language that cannot be sent is dropped, as it comes from the host's own caller."""
    return language.strip() if isinstance(language, str) and re.fullmatch("[ -~]{1,256}", language) else None


@dataclass(frozen=True)
class Ask:
    """What a store wants to do."""

    action: str | None
    feature: str | None
    amount: int
    value: str | None
    fail_open: bool = False

    def __post_init__(self) -> None:
        if (self.action is None) == (self.feature is None):
            raise InvalidCall("Give either an action or a feature.")
        if not isinstance(self.fail_open, bool):
            raise InvalidCall(f"fail_open must be True or False; got {_shown(self.fail_open)}.")
        check_integer("amount", self.amount, 1)

    def body(self) -> dict[str, object]:
        return {"action": self.action, "feature": self.feature, "amount": self.amount, "value": self.value}
