"""Guards a host's operations with Tollgate. A call that does not raise is the only permission.

tollgate = Tollgate(url=url, key=service_key)
with tollgate.store("s1").do(action="create_order"):
    save_order()
"""

from ._async_store import AsyncStore
from ._client import AsyncTollgate, Tollgate
from ._entitlements import Entitlements
from ._errors import InvalidCall, InvalidWebhook, Misconfigured, Refusal, RefusalCode, TollgateError, Unavailable
from ._event import Event
from ._store import Store
from ._types import Commitment, Grant, Id, Meter, Offer, Reservation, Role, Status, StoreToken, Subscription
from ._webhook import verify_webhook

__all__ = [
    "AsyncStore",
    "AsyncTollgate",
    "Commitment",
    "Entitlements",
    "Event",
    "Grant",
    "Id",
    "InvalidCall",
    "InvalidWebhook",
    "Meter",
    "Misconfigured",
    "Offer",
    "Refusal",
    "RefusalCode",
    "Reservation",
    "Role",
    "Status",
    "Store",
    "StoreToken",
    "Subscription",
    "Tollgate",
    "TollgateError",
    "Unavailable",
    "verify_webhook",
]
