import { Misconfigured } from "./errors.js";
import { checkOptions } from "./input.js";

/** How to reach a deployment. `url` and `key` take an environment variable as it is, and one that is unset is named. */
export interface Config {
  /** Such as `https://billing.example.com`. */
  url: string | undefined;
  /** An API key with the role `service`. */
  key: string | undefined;
  /** Bounds each attempt, with its reply's body; 3,000 by default. */
  timeoutMs?: number | undefined;
  /** 3 by default. */
  attempts?: number | undefined;
  /** The global one by default. */
  fetch?: typeof fetch | undefined;
  /** Is told what no thrown error tells, such as a call that failed open. `console.warn` by default. */
  warn?: ((message: string) => void) | undefined;
}

export type Settings = { [Name in keyof Config]-?: NonNullable<Config[Name]> };

/** Looked up at each call, so that one which is instrumented later is used. */
const globalFetch: typeof fetch = (url, init) => fetch(url, init);

// No message repeats a value: the URL and the key may have been swapped.

function checkUrl(value: unknown): string {
  const url = typeof value === "string" ? value.trim() : value;
  if (!url) throw new Misconfigured("The URL is missing.");
  if (typeof url !== "string" || !/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i.test(url) || !URL.canParse(url)) {
    throw new Misconfigured("The URL must be like https://billing.example.com.");
  }
  return url.replace(/\/+$/, "");
}

function checkServiceKey(value: unknown): string {
  const key = typeof value === "string" ? value.trim() : value;
  if (!key) throw new Misconfigured("The key is missing.");
  if (typeof key !== "string" || !/^[!-~]+$/.test(key)) throw new Misconfigured("The key has a character that no API key has.");
  return key;
}

function checkPositive(name: string, value: number): number {
  if (Number.isInteger(value) && value > 0 && value < 2 ** 31) return value;
  throw new Misconfigured(`${name} must be a whole number above zero.`);
}

export function settingsOf(config: Config): Settings {
  checkOptions(config, ["url", "key", "timeoutMs", "attempts", "fetch", "warn"], Misconfigured);
  const { timeoutMs = 3000, attempts = 3, fetch = globalFetch, warn = console.warn } = config;
  if (typeof fetch !== "function" || typeof warn !== "function") throw new Misconfigured("fetch and warn must be functions.");
  return {
    url: checkUrl(config.url),
    key: checkServiceKey(config.key),
    timeoutMs: checkPositive("timeoutMs", timeoutMs),
    attempts: checkPositive("attempts", attempts),
    fetch,
    warn,
  };
}
