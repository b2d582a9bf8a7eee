# What every client must do: Go, TypeScript, and Python both blocking and with asyncio. `make test-sdk` plays each case
# against a real `tollgate dev`, behind a proxy, with the billing clock at 1 March 2027.
#
# A case has a client and a store of its own:
#   catalog       Gives it a server of its own too. Otherwise it shares one that has the preset freemium
#   client        Settings beside or in place of url: $url and key: $service_key
#   impatient     Leaves the client its own timeout. Otherwise it has a minute, so that a busy machine adds no retries
#   store         The store's id. It is registered first, unless `unregistered`
#
# A step makes one call:
#   buy, clock    First buy this plan, or move the billing clock
#   call, with    The call and its arguments, by Python's names. $id and $key are the last that a call returned
#   language      That of the store's offers
#   work          The work of a `do` succeeds, unless this is `fail`, or `wait` until it is cancelled
#   cancel_ms     Cancel the call after this long
#   faults        What befalls each request in turn (below)
#   want          Fields of the result or the error. No error and no warnings, unless named. Text from ^ on is a pattern
#   sent          Each request's route and key. Keys that the client made are numbered, as stamped1 or plain2
#   counted       What the server counts afterwards
#   waits         The call takes at least this many seconds
#
# These faults come after the server has acted:
#   lose          The connection closes with no reply       hang         No reply comes
#   cut           Half of the body comes                    drip         The body comes at five bytes a second
#   old-server    The reply does not say `repeat`           pass         Nothing goes wrong
#   wrong-clock   The server is shown a stamp from 1970
# With these the request never reaches it:
#   drop          The connection closes                     html, empty  A 200 with a page, or with {}
#   redirect      A 307 to the same path                    404, 429, 502, 503, or such as "429 after 1"

# The calls

- name: register signs a store up, and is safe to repeat
  unregistered: true
  steps:
    - {call: consume, with: &message {action: send_message}, want: {error: Refusal, code: NO_SUBSCRIPTION, offers: []}}
    - call: register
      with: {name: "تمور & Co", email: owner@example.com, language: ar}
      faults: [lose]
      want: {subscriptions: [{id: ^sub_, module: main, plan: free, status: active}]}
    - {call: consume, with: *message, counted: {messages: 1}}

- name: register can leave out the subscription
  unregistered: true
  steps:
    - {call: register, with: {signup: false}, want: {subscriptions: []}}
    - {call: entitlements, with: {feature: products}, want: {access: false, plan: null, status: null, limit: 0}}

- name: register can choose the plan, whose trial then ends
  catalog: &trials
    currency: USD
    modules: [{code: main, name: Main, signup: {trial: small}}]
    features: [{code: messages, name: Messages, type: quota, resets: period}]
    actions: [{code: send_message, consumes: {messages: 1}}]
    plans:
      - {code: small, name: Small, tier: 1, trial_days: 7, features: {messages: 50}, prices: [{code: monthly, amount: "5", every: 1 month}]}
      - {code: large, name: {en: Large, pt: Grande}, tier: 2, trial_days: 7, features: {messages: 500}, prices: [{code: monthly, amount: "9", every: 1 month}]}
  unregistered: true
  steps:
    - {call: register, with: {plan: large}, want: {subscriptions: [{plan: large, status: trialing}]}}
    - {clock: "2027-04-01T00:00:00Z", call: consume, with: *message, want: {error: Refusal, code: SUBSCRIPTION_INACTIVE}}

- name: consume counts under a new stamped key each time, and check does not count
  steps:
    - call: consume
      with: {action: send_message, amount: 3}
      want:
        usage: {messages: {current: 3, limit: 50, remaining: 47, reserved: 0, resets_at: "2027-04-01T00:00:00Z"}}
        key: ^~
        repeat: false
        unchecked: false
      sent: [consume stamped1]
    - {call: consume, with: &product {feature: products}, want: {usage: {products: {resets_at: null}}}, sent: [consume stamped2]}
    - {call: check, with: *message, want: {usage: {messages: {current: 3}}}, sent: [check], counted: {messages: 3, products: 1}}

- name: a limit is a refusal with its offers
  steps:
    - {call: consume, with: {action: send_message, amount: 49}}
    - call: consume
      with: {action: send_message, amount: 2}
      want:
        error: Refusal
        code: LIMIT_REACHED
        detail: ^The Free plan allows 50
        module: main
        plan: free
        feature: messages
        current: 49
        limit: 50
        resets_at: "2027-04-01T00:00:00Z"
        offers:
          - {type: addon, code: message_pack, name: 100 more messages, quantity: 1, amount: "2.50", currency: USD, every: null}
          - {type: plan, code: pro, amount: "20.00", every: 1 month}
      sent: [consume stamped2]
      counted: {messages: 49}
    - {call: check, with: {action: send_message, amount: 2}, want: {error: Refusal, code: LIMIT_REACHED, usage: {messages: {current: 49}}}}

- name: flags and lists follow the plan
  steps:
    - {call: check, with: {feature: custom_domain}, want: {error: Refusal, code: FEATURE_NOT_IN_PLAN, offers: [{code: pro}]}}
    - {call: check, with: {feature: product_layouts, value: grid}, want: {usage: {}}}
    - {call: consume, with: {feature: product_layouts, value: advanced}, want: {error: Refusal, code: FEATURE_NOT_IN_PLAN}}
    - {buy: pro, call: check, with: {feature: custom_domain}}
    - {call: consume, with: *product, want: {usage: {products: {current: 1, limit: null, remaining: null}}}}
    - {call: entitlements, with: *product, want: {plan: pro, limit: null, remaining: null}}

- name: offers are named in the language, and one that cannot be sent is dropped
  catalog: *trials
  steps:
    - {call: consume, language: " pt-BR, en;q=0.5 ", with: &flood {action: send_message, amount: 60}, want: {error: Refusal, offers: [{name: Grande}]}}
    - {call: consume, language: "pt\r\nX: é", with: *flood, want: {error: Refusal, offers: [{name: Large}]}}

- name: release lowers a count once, and set_count sets it
  steps:
    - {call: set_count, with: {feature: products, current: 12}, faults: [lose], want: {usage: {products: {current: 12}}}}
    - {call: release, with: {feature: products, amount: 2}, faults: [lose], sent: [release plain1, release plain1], counted: {products: 10}}
    - {call: release, with: {feature: products, key: gone-1}, want: {usage: {products: {current: 9}}}}
    - {call: release, with: {feature: products, key: gone-1}, counted: {products: 9}}
    - {call: set_count, with: {feature: products, current: 0}, counted: {products: 0}}

- name: release_key undoes a consume once
  steps:
    - {call: consume, with: *message}
    - {call: consume, with: {action: send_message, amount: 5}}
    - {call: release_key, with: {key: $key}, faults: [lose], want: {usage: {messages: {current: 1}}}, counted: {messages: 1}}
    - {call: release_key, with: {key: unknown}, want: {error: InvalidCall, code: NOT_FOUND, request_id: ^.}}

- name: a merchant's count is set through the merchant
  unregistered: true
  steps:
    - {call: register, with: {merchant_id: "org|7"}}
    - {call: set_count, with: {feature: products, current: 4}, want: {error: InvalidCall, code: CONFLICT}}
    - {call: set_merchant_count, with: {merchant_id: "org|7", feature: products, current: 4}, counted: {products: 4}}

- name: a reservation is made once and committed once
  steps:
    - call: reserve
      with: {feature: messages, amount: 30}
      faults: [lose]
      want: {id: ^rsv_, amount: 30, expires_at: "2027-03-01T00:05:00Z", repeat: false, usage: {messages: {reserved: 30}}}
      sent: [reservations plain1, reservations plain1]
      counted: {messages: 30}
    - {call: commit, with: {reservation_id: $id, amount: 60}, faults: [lose], want: {committed: 50, short: 10}, counted: {messages: 50}}
    - {call: release_reservation, with: {reservation_id: $id}, want: {error: InvalidCall, code: CONFLICT}}
    - {call: reserve, with: *message, want: {error: Refusal, code: LIMIT_REACHED}}

- name: a reservation can come to nothing
  steps:
    - {call: reserve, with: &job {feature: messages, amount: 5, key: job-1}, want: {repeat: false}}
    - {call: reserve, with: *job, want: {repeat: true}, counted: {messages: 5}}
    - {call: release_reservation, with: {reservation_id: $id}, faults: [lose], counted: {messages: 0}}
    - {call: reserve, with: *message}
    - {call: commit, with: {reservation_id: $id, amount: 0}, want: {committed: 0}, counted: {messages: 0}}

- name: a reservation expires as it was told to
  catalog: *trials
  steps:
    - {call: reserve, with: {feature: messages, amount: 5, expires_in: 60, on_expiry: commit}, want: {expires_at: "2027-03-01T00:01:00Z"}}
    - {call: reserve, with: {feature: messages, amount: 7, expires_in: 60}}
    - {clock: "2027-03-01T00:02:00Z", call: check, with: *message, want: {usage: {messages: {current: 5, reserved: 0}}}}

- name: entitlements answer for each kind of feature
  steps:
    - {call: consume, with: *product}
    - call: entitlements
      with: *product
      want: {access: true, module: main, plan: free, status: active, flag: true, limit: 10, remaining: 9, json: {limits: {messages: 50}, token: ^ey}}
    - {call: entitlements, with: {module: main, feature: inbox_channels, value: facebook}, want: {lists: true, flag: false, limit: 0}}
    - {call: entitlements, with: {feature: inbox_channels, value: face}, want: {lists: false}}
    - {call: entitlements, with: {feature: custom_domain}, want: {flag: false}}
    - {call: entitlements, with: {module: other}, want: {error: InvalidCall}}

- name: a token comes with the billing link
  steps:
    - {call: token, with: {role: store_owner, user_id: "auth0|u7"}, want: {token: ^ey, expires_at: ^2, portal_url: "^http.*/billing/enter"}}
    - {call: token, with: {role: admin}, want: {error: InvalidCall, code: INVALID_REQUEST}}

# Ids and keys

- name: a login's id and a base64 key work
  store: auth0|123
  steps:
    - {call: consume, with: &base64 {action: send_message, key: "q83v/Ej+Rw=="}, want: {repeat: false}, sent: ["consume q83v/Ej+Rw=="]}
    - {call: consume, with: *base64, want: {repeat: true}, counted: {messages: 1}}
    - {call: consume, with: {action: send_message, amount: 2, key: $key}, want: {error: InvalidCall, code: IDEMPOTENCY_KEY_REUSED}}
    - {call: release_key, with: {key: $key}, counted: {messages: 0}}

- name: every sign of an id works
  store: "a._:@|+=-Z"
  steps: [{call: consume, with: *message, counted: {messages: 1}}]

- name: an id is escaped in a path
  store: "a|b+c"
  steps: [{call: register, sent: [a%7Cb%2Bc]}]

- name: a numeric id, a trailing slash and a key with a newline work
  store: 9007199254740991
  client: {url: $url/, key: "$service_key\n"}
  steps: [{call: consume, with: *message, counted: {messages: 1}}]

- name: a store id with a slash is not sent
  store: a/b
  unregistered: true
  steps: &unsent [{call: consume, with: &open {action: send_message, fail_open: true}, want: &invalid {error: InvalidCall, code: INVALID_REQUEST}, sent: []}]
- {name: an empty store id is not sent, store: "", unregistered: true, steps: *unsent}
- {name: a store id that is not ASCII is not sent, store: متجر, unregistered: true, steps: *unsent}
- {name: a store id of two dots is not sent, store: "..", unregistered: true, steps: *unsent}

- name: a wrong call is named, even where it may fail open
  steps:
    - {call: consume, with: {action: send_message, key: "a b", fail_open: true}, want: *invalid, sent: []}
    - {call: consume, with: {action: send_message, key: ""}, want: *invalid, sent: []}
    - {call: consume, with: {action: send_message, key: "~order-1"}, want: *invalid}
    - {call: consume, with: {action: send_message, amount: 0}, want: *invalid}
    - {call: commit, with: {reservation_id: "../x", amount: 1}, want: *invalid, sent: []}
    - {call: consume, with: {action: send_mesage, fail_open: true}, want: {error: InvalidCall, detail: ^.*send_mesage}, counted: {messages: 0}}

# Lost replies and outages

- name: a lost reply is asked for again, and counts once
  steps:
    - {call: consume, with: *message, faults: [lose, cut], want: {repeat: false}, sent: &thrice [consume stamped1, consume stamped1, consume stamped1], counted: {messages: 1}}
    - {call: consume, with: *message, faults: [drop, "502"], counted: {messages: 2}}
    - {call: consume, with: &order {action: send_message, key: order-1}, faults: [lose], want: {repeat: true}, counted: {messages: 3}}

- name: after three attempts it fails closed, and the key still serves
  steps:
    - {call: consume, with: *message, faults: &lost [lose, lose, lose], want: &outage {error: Unavailable}, sent: *thrice, counted: {messages: 1}}
    - {call: release_key, with: {key: $key}, counted: {messages: 0}}
    - {call: check, with: *message, faults: &down ["503", "503", "503"], want: *outage, sent: [check, check, check]}

- name: an attempt has three seconds
  impatient: true
  steps: [{call: consume, with: *message, faults: [hang], waits: 3, counted: {messages: 1}}]

- name: the timeout covers the body
  client: {timeout_ms: 1000, attempts: 1}
  steps:
    - {call: consume, with: *message, faults: [drip], want: *outage, sent: [consume stamped1], waits: 1}

- name: a refusal whose body does not come is no outage
  client: {timeout_ms: 2500}
  steps:
    - {call: consume, with: &refused {feature: staff, fail_open: true}, faults: [cut], want: &mistake {error: Misconfigured}, sent: [consume stamped1]}
    - {call: consume, with: *refused, faults: [drip], want: *mistake, sent: [consume stamped2]}

- name: a short Retry-After is waited for, and a long one ends the call
  steps:
    - {call: consume, with: *message, faults: [429 after 1], waits: 1, counted: {messages: 1}}
    - {call: consume, with: *message, faults: [503 after 3], want: *outage, sent: [consume stamped2]}

- name: a refused connection is an outage
  client: {url: $closed_url}
  steps:
    - {call: consume, with: *message, want: *outage}
    - {call: consume, with: *open, want: {unchecked: true, warnings: 1}}

- name: failing open covers an outage, and no refusal
  steps:
    - {call: consume, with: *open, faults: *down, want: {unchecked: true, usage: {}, warnings: 1}, counted: {messages: 0}}
    - {call: check, with: *open, faults: *down, want: {warnings: 1}}
    - {call: consume, with: *open, want: {unchecked: false}, counted: {messages: 1}}
    - {call: consume, with: *refused, want: {error: Refusal}}
    - {call: check, with: *refused, want: {error: Refusal}}

# Mistakes, of which none may fail open

- name: a reply that is not Tollgate's grants nothing
  steps:
    - {call: consume, with: *open, faults: [html], want: *mistake, sent: [consume stamped1]}
    - {call: consume, with: *open, faults: [empty], want: *mistake}
    - {call: consume, with: *open, faults: ["404"], want: *mistake}
    - {call: consume, with: *open, faults: [redirect], want: *mistake, sent: [consume stamped4], counted: {messages: 0}}
    - {call: check, with: *open, faults: [empty], want: *mistake}
    - {call: do, with: *open, faults: [empty], want: {error: Misconfigured, worked: false}}
    - {call: reserve, with: *message, faults: [empty], want: *mistake}
    - {call: entitlements, faults: [empty], want: *mistake}
    - {call: register, faults: [empty], want: *mistake}
    - {call: release, with: *product, faults: [empty], want: *mistake}
    - {call: set_count, with: {feature: products, current: 1}, faults: [empty], want: *mistake}
    - {call: commit, with: {reservation_id: rsv_1, amount: 1}, faults: [empty], want: *mistake}
    - {call: token, with: {role: store_owner}, faults: [empty], want: *mistake}

- {name: a missing URL is a mistake, client: {url: ""}, steps: &mistaken [{call: consume, with: *open, want: *mistake, sent: []}]}
- {name: a URL with no scheme is a mistake, client: {url: "127.0.0.1"}, steps: *mistaken}
- {name: a URL with a query is a mistake, client: {url: "$url?a=b"}, steps: *mistaken}
- {name: https to a plain port is a mistake, client: {url: $https_url}, steps: *mistaken}
- {name: an untrusted certificate is a mistake, client: {url: $untrusted_url}, steps: *mistaken}
- {name: a key that cannot be sent is a mistake, client: {key: "$service_key\nx"}, steps: *mistaken}

- name: an unknown key is named
  client: {key: "${service_key}x"}
  steps: [{call: consume, with: *open, want: {error: InvalidCall, code: UNAUTHENTICATED}, sent: [consume stamped1]}]

- name: a key of another role is named
  client: {key: $admin_key}
  steps: [{call: consume, with: *open, want: {error: InvalidCall, code: PERMISSION_DENIED}}]

# A wrong clock

- name: a refused stamp leads to plain keys
  steps:
    - {call: do, with: *message, work: fail, faults: [wrong-clock], want: {error: work, warnings: 1}, sent: [consume stamped1, consume plain2, release plain2]}
    - {call: consume, with: *message, sent: [consume plain3], counted: {messages: 1}}

- name: a refused stamp does not lead to a plain key after an attempt that may have counted
  steps:
    - {call: consume, with: *message, faults: [lose, wrong-clock], want: *invalid, sent: [consume stamped1, consume stamped1], counted: {messages: 1}}
    - {call: consume, with: *message, faults: ["503", wrong-clock], want: *invalid, sent: [consume stamped2, consume stamped2]}

- name: a throttled attempt surely did not count
  steps:
    - {call: consume, with: *message, faults: ["429", wrong-clock], want: {warnings: 1}, sent: [consume stamped1, consume stamped1, consume plain2], counted: {messages: 1}}

- name: only the client's own stamp is replaced, and only when it is at fault
  steps:
    - {call: consume, with: {action: unknown}, want: *invalid, sent: [consume stamped1]}
    - {call: consume, with: *message, sent: [consume stamped2]}
    - {call: consume, with: {action: send_message, key: $key}, faults: [wrong-clock], want: *invalid, sent: [consume stamped2]}

# Giving back

- name: do keeps a use whose work succeeds, and gives back one whose work fails
  steps:
    - {call: do, with: *message, want: {worked: true}, sent: [consume stamped1], counted: {messages: 1}}
    - {call: do, with: *message, work: fail, want: &failed {error: work}, sent: [consume stamped2, release stamped2], counted: {messages: 1}}
    - {call: do, with: *message, work: fail, faults: [lose, pass, drop, lose], want: *failed, counted: {messages: 1}}
    - {call: do, with: *message, work: fail, faults: [old-server], want: *failed, counted: {messages: 1}}
    - {call: do, with: {feature: staff}, want: {error: Refusal, worked: false}, sent: [consume stamped5]}
    - {call: do, with: {feature: product_layouts, value: grid}, work: fail, want: *failed, sent: [consume stamped6]}

- name: a use that cannot be given back is logged, and the work's error stands
  steps:
    - {call: do, with: *message, work: fail, faults: [pass, drop, drop, drop], want: {error: work, warnings: 1}, counted: {messages: 1}}

- name: under the host's key, only a use that was surely taken is given back
  steps:
    - {call: do, with: *order, work: fail, want: *failed, sent: [consume order-1, release order-1], counted: {messages: 0}}
    - {call: do, with: *order, counted: {messages: 1}}
    - {call: do, with: *order, work: fail, want: *failed, sent: [consume order-1], counted: {messages: 1}}
    - {call: do, with: *order, work: fail, faults: [old-server], want: *failed, sent: [consume order-1]}
    - {call: do, with: *order, faults: *down, want: *outage, counted: {messages: 1}}
    - {call: do, with: {action: send_message, key: order-1, fail_open: true}, work: fail, faults: *down, want: {error: work, warnings: 1}, counted: {messages: 1}}
    - {call: do, with: {action: send_message, key: order-2}, work: fail, faults: [lose], want: *failed, counted: {messages: 2}}

- name: after an outage do makes one attempt to give back
  steps:
    - {call: do, with: *message, faults: *lost, want: {error: Unavailable, worked: false}, counted: {messages: 0}}
    - {call: do, with: *message, faults: *down, want: *outage, sent: [consume stamped2, consume stamped2, consume stamped2, release stamped2]}
    - {call: do, with: *open, work: fail, faults: *lost, want: {error: work, warnings: 1}, counted: {messages: 0}}
    - {call: do, with: *message, faults: [lose, lose, lose, drop], want: {error: Unavailable, warnings: 1}, counted: {messages: 1}}

- name: a cancelled do gives back, and never fails open
  steps:
    - {call: do, with: *open, faults: [hang], cancel_ms: 2500, want: {error: canceled, worked: false}, sent: [consume stamped1, release stamped1], counted: {messages: 0}}
    - {call: do, with: *message, work: wait, cancel_ms: 2500, want: {error: canceled, worked: true}, counted: {messages: 0}}
    - {call: consume, with: *open, faults: [429 after 2], cancel_ms: 1200, want: {error: canceled}, sent: [consume stamped3]}
