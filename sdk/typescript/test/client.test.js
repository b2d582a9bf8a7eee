// What only JavaScript can get wrong. The rest is in sdk/cases.yaml.

import assert from "node:assert/strict";
import { getEventListeners, once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import { InvalidCall, Misconfigured, RouteGuard, Tollgate, verifyWebhook } from "@tollgate/client";

const settings = { url: process.env.TOLLGATE_URL, key: process.env.SERVICE_KEY };
const ask = { action: "send_message" };
const tollgate = new Tollgate(settings);
const offline = new Tollgate({ ...settings, fetch: () => assert.fail("a request was sent") });
const naming = (Kind, words) => (error) => error instanceof Kind && error.message.includes(words) && !error.stack.includes(settings.key);

async function registered(id, client = tollgate) {
  const store = client.store(id);
  await store.register();
  return store;
}

test("what is not an id is refused", () => {
  for (const id of [undefined, null, true, 1.5, NaN, Infinity, 2 ** 53, {}, ["s1"], Symbol(), ".", "..", "s1\n", "K\u212a"]) {
    assert.throws(() => offline.store(id), naming(InvalidCall, "store id"));
  }
  assert.equal(offline.store(2n ** 63n).id, "9223372036854775808");
});

test("a wrong setting is named, and not repeated", () => {
  for (const [change, words] of [
    [{ url: undefined }, "URL is missing"],
    [{ key: undefined }, "key is missing"],
    [{ url: settings.key, key: settings.url }, "URL must be"],
    [{ url: "http://user:secret@127.0.0.1" }, "URL must be"],
    [{ url: "http://127.0.0.1:99999" }, "URL must be"],
    [{ key: `Bearer ${settings.key}` }, "key has"],
    [{ timeout: 3 }, '"timeout"'],
    [{ timeoutMs: "3000" }, "timeoutMs"],
    [{ attempts: 0 }, "attempts"],
  ]) {
    assert.throws(() => new Tollgate({ ...settings, ...change }), naming(Misconfigured, words));
  }
});

test("an option that is misspelt, or of the wrong type, is named", async () => {
  const store = offline.store("s");
  const guard = new RouteGuard(offline, { storeId: () => "s" });
  for (const [call, words] of [
    [() => offline.store("s", { lang: "ar" }), '"lang"'],
    [() => store.register({ merchant_id: "m" }), '"merchant_id"'],
    [() => store.consume({ ...ask, ammount: 2 }), '"ammount"'],
    [() => store.consume({ ...ask, amount: NaN }), "amount"],
    [() => store.consume({ ...ask, key: null }), "idempotency key"],
    [() => store.consume({ ...ask, failOpen: "false" }), "failOpen"],
    [() => store.consume("send_message"), "object of options"],
    [() => store.check({ ...ask, key: "k" }), '"key"'],
    [() => store.do(ask, Promise.resolve()), "must be a function"],
    [() => store.release({ feature: "products", times: 2 }), '"times"'],
    [() => store.releaseKey("k", new AbortController().signal), "object of options"],
    [() => store.reserve({ ...ask, failOpen: true }), '"failOpen"'],
    [() => store.commit("rsv_1"), "amount"],
    [() => store.entitlements({ modul: "main" }), '"modul"'],
    [() => store.token({ role: "store_owner", user_id: "u" }), '"user_id"'],
    [() => guard.consume({ ...ask, key: "k" }), '"key"'],
  ]) {
    await assert.rejects(async () => call(), naming(InvalidCall, words));
  }
  assert.throws(() => new RouteGuard(offline, { storeID: () => "s" }), naming(Misconfigured, '"storeID"'));
  const headers = { "webhook-id": "evt_1", "webhook-timestamp": "1", "webhook-signature": "v1,x" };
  assert.throws(() => verifyWebhook({ secret: `whsec_${"A".repeat(44)}`, body: {}, headers }), naming(Misconfigured, "parsed JSON"));
});

test("keys made within a millisecond sort as they were made", async (t) => {
  const store = await registered("sorted");
  const now = Date.now();
  t.mock.method(Date, "now", () => now);
  const grants = await Promise.all(Array.from({ length: 20 }, () => store.consume(ask)));
  const keys = grants.map((grant) => grant.key);
  assert.deepEqual(keys, keys.toSorted());
});

test("stamped keys are tried again after a minute", async (t) => {
  const store = await registered("clock", new Tollgate({ ...settings, warn: t.mock.fn() }));
  const wrongClock = t.mock.method(Date, "now", () => 1);
  await store.consume(ask);
  wrongClock.mock.restore();
  const start = performance.now();
  for (const [later, stamped] of [[50_000, false], [60_000, true]]) {
    performance.now = () => start + later;
    const { key } = await store.consume(ask).finally(() => delete performance.now);
    assert.equal(key.startsWith("~"), stamped);
  }
});

test("a signal that has aborted sends nothing, and one that has not keeps no listener", async () => {
  const reason = new Error("gone");
  await assert.rejects(offline.store("s").do({ ...ask, failOpen: true, signal: AbortSignal.abort(reason) }, assert.fail), reason);
  const { signal } = new AbortController();
  assert.equal(await (await registered("signal")).do({ ...ask, signal }, () => 7), 7);
  assert.deepEqual(getEventListeners(signal, "abort"), []);
});

test("entitlements allow nothing once they expire, and know no inherited name", async (t) => {
  const can = await (await registered("expiry")).entitlements();
  assert.deepEqual([can.flag("products"), can.flag("constructor"), can.limit("products")], [true, false, 10]);
  t.mock.method(Date, "now", () => can.expiresAt.getTime());
  assert.deepEqual([can.access, can.flag("products"), can.limit("products"), can.lists("inbox_channels", "facebook")], [false, false, 0, false]);
});

test("a server that does not speak HTTP is no outage", async (t) => {
  const server = createServer((socket) => socket.resume().end("220 mail is ready\r\n\r\n")).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  const lost = new Tollgate({ ...settings, url: `http://127.0.0.1:${server.address().port}` });
  await assert.rejects(lost.store("s").consume({ ...ask, failOpen: true }), naming(Misconfigured, "check the URL"));
});

test("a route guard passes on what storeId throws, and leaves the answer to deny", async () => {
  const pass = (options) => new Promise((next) => new RouteGuard(offline, options).consume(ask)({ headers: {} }, {}, next));
  const signedOut = new Error("signed out");
  assert.equal(await pass({ storeId: () => Promise.reject(signedOut) }), signedOut);
  assert.ok((await pass({ storeId: () => Promise.reject(undefined) })) instanceof Error);
  assert.equal((await pass({ storeId: () => undefined, deny: (error, _, __, next) => next(error) })).code, "NO_SUBSCRIPTION");
});

test("a route guard says why it does not take a store's id", async () => {
  const warnings = [];
  const client = new Tollgate({ ...settings, warn: (message) => warnings.push(message) });
  for (const id of [undefined, { toString: () => "s1" }]) {
    const refusal = await new Promise((deny) => new RouteGuard(client, { storeId: () => id, deny }).check(ask)({ headers: {} }, {}));
    assert.equal(refusal.code, "NO_SUBSCRIPTION");
  }
  assert.match(warnings.join("\n"), /^[^\n]*a value of type object[^\n]*$/);
});

test("a request that is no delivery is an invalid one, whatever its body", () => {
  assert.throws(() => verifyWebhook({ secret: `whsec_${"A".repeat(44)}`, body: undefined, headers: {} }), { name: "InvalidWebhook" });
});
