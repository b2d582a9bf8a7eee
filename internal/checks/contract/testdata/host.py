"""A host that calls Tollgate through a generated client, which the test puts beside this file."""

import sys

from tollgate import AuthenticatedClient
from tollgate.api.guard import consume, register_store
from tollgate.models import Ask, Granted, Owner, Problem, ProblemCode, Registration

client = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2])

store = register_store.sync_detailed("auth0|1", client=client, body=Registration(name="Dates & Co"))
assert isinstance(store.parsed, Owner)
print(store.status_code.value, store.parsed.subscriptions[0].to_dict()["plan"]["code"])

ask = Ask(action="send_message", amount=50)
granted = consume.sync_detailed("auth0|1", client=client, body=ask, idempotency_key="first")
assert isinstance(granted.parsed, Granted)
print(granted.status_code.value, granted.parsed.usage[0].current, "of", granted.parsed.usage[0].limit)

refused = consume.sync("auth0|1", client=client, body=Ask(action="send_message"))
assert isinstance(refused, Problem)
assert refused.code is ProblemCode.LIMIT_REACHED
print(refused.status, refused.code, refused.to_dict()["context"]["primary_upgrade"]["code"])
