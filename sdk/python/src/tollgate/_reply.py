"""Reads replies. Each reader raises for a shape that is not Tollgate's, so that a stranger's 200 grants nothing."""

import json
import re
from datetime import datetime
from typing import Literal, TypeVar, cast, get_args

from ._errors import InvalidCall, Misconfigured, Refusal, RefusalCode, TollgateError
from ._types import FeatureT, Meter, Offer

T = TypeVar("T")


def foreign(status: int | None = None) -> Misconfigured:
    reply = f"The reply, with status {status}," if status else "The reply"
    return Misconfigured(f"{reply} is not Tollgate's, so check the URL.")


def parse(body: bytes) -> object:
    """None for what is not JSON."""
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None


class Fields:
    """A JSON object."""

    def __init__(self, value: object) -> None:
        if not isinstance(value, dict):
            raise foreign()
        self.json: dict[str, object] = value

    def get(self, name: str, kind: type[T]) -> T:
        value = self.json.get(name)
        if not isinstance(value, kind):
            raise foreign()
        return value

    def optional(self, name: str, kind: type[T]) -> T | None:
        return None if self.json.get(name) is None else self.get(name, kind)

    def child(self, name: str) -> "Fields":
        return Fields(self.json.get(name))

    def children(self, name: str) -> list["Fields"]:
        return [Fields(item) for item in self.get(name, list)]

    def time(self, name: str) -> datetime:
        # Python 3.10 reads no Z, and no fraction of a second but one of 3 or 6 digits.
        text = re.sub(r"\.\d+", lambda fraction: fraction[0].ljust(7, "0")[:7], self.get(name, str))
        try:
            return datetime.fromisoformat(text.replace("Z", "+00:00"))
        except ValueError:
            raise foreign() from None

    def optional_time(self, name: str) -> datetime | None:
        return None if self.json.get(name) is None else self.time(name)


def usage_of(reply: Fields) -> dict[FeatureT, Meter]:
    return {
        cast(FeatureT, meter.get("code", str)): Meter(
            current=meter.get("current", int),
            limit=meter.optional("limit", int),
            remaining=meter.optional("remaining", int),
            reserved=meter.optional("reserved", int) or 0,
            resets_at=meter.optional_time("resets_at"),
        )
        for meter in reply.children("usage")
    }


def allowed_usage(reply: Fields) -> dict[FeatureT, Meter]:
    """The usage of a consume or a check that was allowed. For any other reply it raises."""
    if reply.json.get("allowed") is True:
        return usage_of(reply)
    raise _refusal_of(reply.child("refusal"), usage_of(reply)) or foreign()


def error_of(status: int, body: object, request_id: str | None) -> TollgateError:
    """The error that a reply of 300 or above stands for."""
    try:
        problem = Fields(body)
        faults = problem.children("errors") if problem.json.get("errors") else []
        locations = [fault.optional("location", str) or "" for fault in faults]
        code, detail = problem.get("code", str), problem.get("detail", str)
        return _refusal_of(problem, {}) or InvalidCall(detail, code, request_id, locations)
    except Misconfigured:
        return foreign(status)


def _refusal_of(problem: Fields, usage: dict[str, Meter]) -> Refusal | None:
    code = problem.get("code", str)
    if code not in get_args(RefusalCode):
        return None
    context = Fields(problem.json.get("context") or {})
    upgrades = (context.json.get("primary_upgrade"), context.json.get("secondary_upgrade"))
    return Refusal(
        code=cast(RefusalCode, code),
        detail=problem.get("detail", str),
        problem=problem.json,
        module=context.optional("module", str),
        plan=context.optional("plan", str),
        feature=context.optional("resource", str),
        current=context.optional("current_usage", int),
        limit=context.optional("max_usage", int),
        resets_at=context.optional_time("resets_at"),
        offers=[_offer_of(Fields(upgrade)) for upgrade in upgrades if upgrade],
        usage=usage,
    )


def _offer_of(offer: Fields) -> Offer:
    return Offer(
        type=cast(Literal["plan", "addon"], offer.get("type", str)),
        code=offer.get("code", str),
        name=offer.get("name", str),
        quantity=offer.get("quantity", int),
        amount=offer.optional("amount", str),
        currency=offer.optional("currency", str),
        every=offer.optional("every", str),
    )
