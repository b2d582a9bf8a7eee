"""The idempotency keys that the client makes."""

import secrets
import time
from uuid import UUID, uuid4


def stamped_key() -> str:
    """~ and a UUIDv7. The part of a millisecond goes in too, so that keys sort as they were made."""
    millis, nanos = divmod(time.time_ns(), 1_000_000)
    version_and_fraction = 0x7000 | nanos * 4096 // 1_000_000
    variant_and_random = 1 << 63 | secrets.randbits(62)
    return f"~{UUID(int=millis << 80 | version_and_fraction << 64 | variant_and_random)}"


def plain_key() -> str:
    return str(uuid4())
