// Reads replies. Each reader throws for a shape that is not Tollgate's, so that a stranger's 200 grants nothing.

import { InvalidCall, Misconfigured, Refusal, refusalCodes, type Problem } from "./errors.js";
import type { Codes, Meter, Usage } from "./types.js";

export type Fields = Partial<Record<string, unknown>>;

export function foreign(status?: number): Misconfigured {
  return new Misconfigured(`The reply${status ? `, with status ${status},` : ""} is not Tollgate's, so check the URL.`);
}

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function fields(value: unknown): Fields {
  if (isFields(value)) return value;
  throw foreign();
}

export function list(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw foreign();
}

export function text(value: unknown): string {
  if (typeof value === "string" && value !== "") return value;
  throw foreign();
}

export function number(value: unknown): number {
  if (typeof value === "number") return value;
  throw foreign();
}

export function time(value: unknown): Date {
  return new Date(text(value));
}

/** Undefined for what is not JSON. */
export function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

export function usageOf<C extends Codes>(reply: Fields): Usage<C> {
  const meters = list(reply.usage).map(fields).map((meter): [string, Meter] => [
    text(meter.code),
    {
      current: number(meter.current),
      limit: number(meter.limit ?? Infinity),
      remaining: number(meter.remaining ?? Infinity),
      reserved: number(meter.reserved ?? 0),
      resetsAt: meter.resets_at ? time(meter.resets_at) : null,
    },
  ]);
  return Object.fromEntries(meters) as Usage<C>;
}

function isRefusal(body: unknown): body is Problem {
  return isFields(body) && refusalCodes.some((code) => code === body.code);
}

/** The usage of a consume or a check that was allowed. For any other reply it throws. */
export function allowedUsage<C extends Codes>(reply: Fields): Usage<C> {
  if (reply.allowed === true) return usageOf(reply);
  throw isRefusal(reply.refusal) ? new Refusal(reply.refusal, usageOf(reply)) : foreign();
}

/** The error that a reply of 300 or above stands for. */
export function errorOf(response: Response, body: unknown): Error {
  if (isRefusal(body)) return new Refusal(body);
  if (!isFields(body) || typeof body.code !== "string" || typeof body.detail !== "string") return foreign(response.status);
  const locations = list(body.errors ?? []).map((error) => String(fields(error).location));
  return new InvalidCall(body.detail, body.code, response.headers.get("X-Request-Id"), locations);
}
