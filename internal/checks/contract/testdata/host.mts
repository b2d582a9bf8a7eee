// A host that calls Tollgate with generated types, which the test puts beside this file.
import createClient from "openapi-fetch";

import type { components, paths } from "./tollgate.js";

type Schemas = components["schemas"];

const [baseUrl, key] = process.argv.slice(2);
const tollgate = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });
const params = { path: { store_id: "auth0|1" } };

const store = await tollgate.PUT("/api/v1/guard/stores/{store_id}", { params, body: { name: "Dates & Co" } });
console.log(`${store.response.status} ${store.data?.subscriptions[0].plan?.code}`);

const consume = "/api/v1/guard/stores/{store_id}/consume";
const granted = await tollgate.POST(consume, { params, body: { action: "send_message", amount: 50 } });
console.log(`${granted.response.status} ${granted.data?.usage[0].current} of ${granted.data?.usage[0].limit}`);

const { error } = await tollgate.POST(consume, { params, body: { feature: "messages" } });
if (error?.code === "LIMIT_REACHED") {
  console.log(`${error.status} ${error.code} ${error.context?.primary_upgrade?.code}`);
}

// @ts-expect-error There is no such code.
export const misspelt: Schemas["Problem"]["code"] = "LIMIT_REACHD";

// What a GET gives is what the PUT takes.
export const details = (read: Schemas["Details"]): Schemas["BillingDetails"] => read;
export const overrides = (read: Schemas["Overrides"]): Schemas["OverrideOrder"] => read;
export const values = (read: Schemas["PlanValues"]): Schemas["FeatureValues"] => read;
