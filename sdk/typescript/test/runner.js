// Makes the calls of sdk/cases.yaml: a line of JSON in, a line out. internal/checks/sdk judges them.

import { createInterface } from "node:readline";
import { inspect } from "node:util";
import { InvalidCall, InvalidWebhook, Misconfigured, Refusal, Tollgate, Unavailable, verifyWebhook } from "@tollgate/client";

const clients = new Map();
const failure = new Error("the work failed");
let warnings, worked;

const renamed = (object, rename) => Object.fromEntries(Object.entries(object).map(([name, value]) => [rename(name), value]));
const camel = (object) => renamed(object ?? {}, (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()));

function snake(_, value) {
  if (typeof value === "string") return value.replace(/\.000Z$/, "Z");
  return value?.constructor === Object ? renamed(value, (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)) : value;
}

async function perform(step) {
  const args = camel(step.with);
  if (step.call === "verify_webhook") return { event: verifyWebhook(args) };
  if (!clients.has(step.case)) clients.set(step.case, new Tollgate({ ...camel(step.client), warn: (line) => warnings.push(line) }));
  const tollgate = clients.get(step.case);
  const store = tollgate.store(step.store, { language: step.language });
  if (step.cancel_ms) args.signal = AbortSignal.timeout(step.cancel_ms);

  async function work() {
    worked = true;
    if (step.work === "fail") throw failure;
    if (step.work === "wait") await new Promise((_, reject) => args.signal.addEventListener("abort", () => reject(args.signal.reason)));
    return {};
  }

  async function entitlements() {
    const can = await store.entitlements({ module: args.module });
    const { feature, value } = args;
    const { access, module, plan, status } = can;
    const figures = { flag: can.flag(feature), lists: can.lists(feature, value), limit: can.limit(feature), remaining: can.remaining(feature) };
    return { access, module, plan, status, ...figures, json: can };
  }

  return {
    register: async () => ({ subscriptions: await store.register(args) }),
    check: async () => ({ usage: await store.check(args) }),
    consume: () => store.consume(args),
    do: () => store.do(args, work),
    release: async () => ({ usage: await store.release(args) }),
    release_key: async () => ({ usage: await store.releaseKey(args.key) }),
    set_count: async () => ({ usage: await store.setCount(args.feature, args.current) }),
    set_merchant_count: async () => ({ usage: await tollgate.setMerchantCount(args.merchantId, args.feature, args.current) }),
    reserve: () => store.reserve(args),
    commit: () => store.commit(args.reservationId, args.amount),
    release_reservation: async () => ({ usage: await store.releaseReservation(args.reservationId) }),
    token: () => store.token(args),
    entitlements,
  }[step.call]();
}

function kindOf(error) {
  if (error === failure) return "work";
  if (error.name === "TimeoutError") return "canceled";
  return [Refusal, Unavailable, InvalidCall, Misconfigured, InvalidWebhook].find((kind) => error instanceof kind)?.name ?? String(error);
}

for await (const line of createInterface({ input: process.stdin })) {
  const step = JSON.parse(line);
  [warnings, worked] = [[], false];
  let thrown;
  const outcome = await perform(step).catch((error) => ({ ...(thrown = error), error: kindOf(error) }));
  const shown = inspect([thrown, warnings, clients.get(step.case), clients.get(step.case)?.store("s")], { depth: null, showHidden: true });
  console.log(JSON.stringify({ ...outcome, worked, warnings: warnings.length, shown }, snake));
}
