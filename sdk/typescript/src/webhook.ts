import { createHmac, timingSafeEqual } from "node:crypto";
import { InvalidWebhook, Misconfigured } from "./errors.js";
import type { TollgateEvent } from "./event.js";
import { checkOptions } from "./input.js";
import { parse } from "./reply.js";
import type { Codes } from "./types.js";

const toleranceSeconds = 300;

export interface Delivery {
  /** The endpoint's, which starts with `whsec_`. */
  secret: string | undefined;
  /** As it arrived. JSON that was parsed and written again does not verify. */
  body: string | Uint8Array;
  headers: Headers | Record<string, string | string[] | undefined>;
}

/** Returns a delivery's event. It throws `InvalidWebhook` unless the secret signed it within 5 minutes of now. */
export function verifyWebhook<C extends Codes = Codes>(delivery: Delivery): TollgateEvent<C> {
  checkOptions(delivery, ["secret", "body", "headers"], Misconfigured);
  const { secret, body, headers } = delivery;
  const key = /^whsec_([A-Za-z\d+/]{32,}={0,2})$/.exec(secret?.trim() ?? "")?.[1];
  if (!key) throw new Misconfigured("The webhook secret must be whsec_ and base64.");

  const id = header(headers, "webhook-id");
  const timestamp = header(headers, "webhook-timestamp");
  const signatures = header(headers, "webhook-signature").split(" ").map((signature) => Buffer.from(signature));
  if (typeof body !== "string" && !(body instanceof Uint8Array)) {
    throw new Misconfigured("The webhook's body must be the bytes that arrived, not parsed JSON.");
  }
  const digest = createHmac("sha256", Buffer.from(key, "base64")).update(`${id}.${timestamp}.`).update(body).digest("base64");
  const expected = Buffer.from(`v1,${digest}`);
  if (!signatures.some((signature) => signature.length === expected.length && timingSafeEqual(signature, expected))) {
    throw new InvalidWebhook("No signature matches the secret.");
  }
  const recent = Math.abs(Date.now() / 1000 - Number(timestamp)) <= toleranceSeconds;
  if (!recent) throw new InvalidWebhook("The timestamp is more than 5 minutes from now.");

  const message = parse(Buffer.from(body).toString()) as { data?: TollgateEvent<C> } | null | undefined;
  if (!message?.data) throw new InvalidWebhook("The body holds no event.");
  return message.data;
}

function header(headers: Delivery["headers"], name: string): string {
  const entries = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
  const value = entries.find(([found]) => found.toLowerCase() === name)?.[1];
  if (!value) throw new InvalidWebhook(`The header ${name} is missing.`);
  return [value].flat().join(" ");
}
