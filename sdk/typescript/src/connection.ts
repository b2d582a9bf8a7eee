import { setTimeout as sleep } from "node:timers/promises";
import { attempt, Outage } from "./attempt.js";
import type { Settings } from "./config.js";
import { Unavailable } from "./errors.js";
import type { Fields } from "./reply.js";

const firstPauseMs = 50;
/** Keeps a user from waiting on an outage: a longer Retry-After ends the call. */
const longestPauseMs = 2000;
const plainKeysForMs = 60_000;

/** One request. Every one is safe to send again: it has a key, or a repeat changes nothing. */
export interface Call {
  method: "GET" | "PUT" | "POST" | "DELETE";
  /** Below `/api/v1/guard`. */
  path: string;
  body?: object;
  key?: string;
  language?: string | undefined;
  signal?: AbortSignal | undefined;
  /** Limits a call that is only a precaution to one attempt. */
  once?: boolean;
  /** Is told when an attempt may have taken effect without an answer. */
  onDoubt?: () => void;
}

/** What the stores of one client share. */
export class Connection {
  readonly #settings: Settings;
  #plainUntil = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Makes the attempts. A signal that has aborted is never reported as an outage. */
  async send(call: Call): Promise<Fields> {
    const attempts = call.once ? 1 : this.#settings.attempts;
    for (let made = 1, pause = firstPauseMs; ; made++, pause = Math.min(2 * pause, longestPauseMs / 2)) {
      call.signal?.throwIfAborted();
      const result = await this.#attempt(call);
      if (!(result instanceof Outage)) return result;
      call.signal?.throwIfAborted();
      if (!result.unsent) call.onDoubt?.();
      if (made === attempts || result.retryAfterMs > longestPauseMs) throw new Unavailable(result.reason, call.key);
      const wait = Math.max(pause, result.retryAfterMs) + Math.random() * pause;
      await sleep(wait, undefined, { signal: call.signal }).catch(() => undefined); // the next turn throws the signal's own reason
    }
  }

  async #attempt({ method, path, body, key, language, signal }: Call): Promise<Fields | Outage> {
    const { url, timeoutMs, fetch } = this.#settings;
    const headers = {
      Authorization: `Bearer ${this.#settings.key}`,
      "Content-Type": "application/json",
      ...(key && { "Idempotency-Key": key }),
      ...(language && { "Accept-Language": language }),
    };
    const ending = new AbortController();
    const init = { method, headers, body: body ? JSON.stringify(body) : null, signal: ending.signal };
    const end = (): void => {
      ending.abort(new Error(`no answer in ${timeoutMs} ms`));
    };
    signal?.addEventListener("abort", end);
    const timer = setTimeout(end, timeoutMs);
    try {
      return await attempt(fetch, `${url}/api/v1/guard${path}`, init);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
    }
  }

  get stamps(): boolean {
    return performance.now() >= this.#plainUntil;
  }

  /** For a host whose clock is wrong, and for a Tollgate from before stamped keys. */
  stopStamping(cause: Error): void {
    if (!this.stamps) return;
    this.#plainUntil = performance.now() + plainKeysForMs;
    this.warn("a stamped key was refused, so plain keys are sent for a minute, which cost more", cause);
  }

  warn(message: string, cause: unknown): void {
    const { warn } = this.#settings;
    warn(`tollgate: ${message}: ${String(cause)}`);
  }
}
