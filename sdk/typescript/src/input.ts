// Checks what the host passes before anything is sent, since what cannot be sent must not pass for an outage.

import { InvalidCall } from "./errors.js";
import type { Ask } from "./types.js";

const idPattern = /^[\w.:@|+=-]{1,128}$/;
const keyPattern = /^(?:[\w.:@|+=/-]{1,128}|~[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12})$/i;

/** Objects are not shown, as they may hold secrets. */
function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 140));
  return value === Object(value) ? `a value of type ${typeof value}` : String(value);
}

function matching(pattern: RegExp, value: unknown, rule: string): string {
  const text = typeof value === "bigint" || Number.isSafeInteger(value) ? String(value) : value;
  if (typeof text === "string" && pattern.test(text)) return text;
  throw new InvalidCall(`${rule}, or a safe integer; got ${shown(value)}.`);
}

export function checkId(what: string, value: unknown): string {
  return matching(idPattern, value, `The ${what} must be 1 to 128 ASCII letters, digits and ._:@|+=-`);
}

export function checkKey(value: unknown): string {
  return matching(keyPattern, value, "The idempotency key must be 1 to 128 ASCII letters, digits and ._:@|+=/-, or ~ and a UUIDv7");
}

/** An id, escaped for a path. */
export function segment(what: string, value: unknown): string {
  const id = checkId(what, value);
  if (id === "." || id === "..") throw new InvalidCall(`The ${what} cannot be ${shown(id)}, which a path cannot hold.`);
  return encodeURIComponent(id);
}

export function checkInteger(what: string, value: unknown, least: number): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  throw new InvalidCall(`The ${what} must be a whole number from ${least}; got ${shown(value)}.`);
}

/** Refuses an option that is not among the known, which would otherwise be dropped in silence. */
export function checkOptions(options: unknown, known: string[], Failure: new (detail: string) => Error = InvalidCall): void {
  const list = known.join(", ");
  if (typeof options !== "object" || options === null || options instanceof AbortSignal) {
    throw new Failure(`Pass an object of options: ${list}.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Failure(`There is no option ${shown(unknown)} here, only ${list}.`);
}

export interface AskBody {
  action: string | undefined;
  feature: string | undefined;
  amount: number;
  value: string | undefined;
}

/** The body of an ask that may also have the given options. */
export function askBody(ask: Ask & { failOpen?: unknown }, options: string[]): AskBody {
  checkOptions(ask, ["action", "feature", "amount", "value", ...options]);
  const { action, feature, amount = 1, value, failOpen = false } = ask;
  if ((action === undefined) === (feature === undefined)) throw new InvalidCall("Give either an action or a feature.");
  if (typeof failOpen !== "boolean") throw new InvalidCall(`failOpen must be true or false; got ${shown(failOpen)}.`);
  return { action, feature, amount: checkInteger("amount", amount, 1), value };
}

/** A language that cannot be sent is dropped, as it comes from the host's own caller. */
export function sendableLanguage(language: unknown): string | undefined {
  return typeof language === "string" && /^[ -~]{1,256}$/.test(language) ? language : undefined;
}
