// tsc must refuse each line that ends in "// wrong", and no other. The test writes catalog.ts.

import { RouteGuard, Tollgate, verifyWebhook } from "@tollgate/client";
import express, { type Request } from "express";
import type { Catalog, Plan } from "./catalog.js";

const tollgate = new Tollgate<Catalog>({ url: process.env.TOLLGATE_URL, key: process.env.SERVICE_KEY });
const store = tollgate.store(7);
const guard = new RouteGuard(tollgate, { storeId: (request: Request) => request.get("X-Store") });
const can = await store.entitlements({ module: "main" });

export const plan: Plan | null = can.plan;
export const result: number = await store.do({ action: "send_message" }, (grant) => grant.usage.messages?.current ?? 0);
await store.register({ plan: "pro" });
await store.reserve({ feature: "messages", amount: 3 });
can.flag("custom_domain");
express().post("/:id", guard.consume({ action: "create_product" }), guard.check({ feature: "staff" }), (request, response) => {
  response.send(request.params.id.trim());
});
await new Tollgate({ url: "", key: "" }).store("s").consume({ action: "anything" });

await store.register({ plan: "proo" }); // wrong
await store.consume({ action: "send_mesage" }); // wrong
await store.consume({ action: "messages" }); // wrong
await store.consume({ action: "send_message", feature: "messages" }); // wrong
await store.consume({ action: "send_message", failopen: true }); // wrong
await store.check({ feature: "custom_domian" }); // wrong
await store.do({ action: "send_mesage" }, () => 1); // wrong
await store.release({ feature: "product" }); // wrong
await store.reserve({ feature: "mesages" }); // wrong
await store.setCount("product", 1); // wrong
await store.entitlements({ module: "mian" }); // wrong
await tollgate.setMerchantCount("m", "product", 1); // wrong
console.log((await store.check({ feature: "messages" })).mesages); // wrong
console.log(verifyWebhook<Catalog>({ secret: "", body: "", headers: {} }).after.plan === "proo"); // wrong
can.flag("custom_domian"); // wrong
tollgate.store(undefined); // wrong
guard.consume({ action: "create_prodcut" }); // wrong
guard.check({ feature: "custom_domian" }); // wrong
