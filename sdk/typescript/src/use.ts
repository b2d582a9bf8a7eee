import type { Call, Connection } from "./connection.js";
import { InvalidCall, Unavailable } from "./errors.js";
import { askBody, checkKey, type AskBody } from "./input.js";
import { plainKey, stampedKey } from "./keys.js";
import { allowedUsage, usageOf, type Fields } from "./reply.js";
import type { Abortable, Ask, Codes, FailOpen, Grant, Keyed } from "./types.js";

/** Sends a call whose path is below one store's. */
export type Send = (call: Call) => Promise<Fields>;

/** One consume, with what must be known to give it back. */
export class Use<C extends Codes> {
  readonly #body: AskBody;
  readonly #ownKey: boolean;
  #key: string;
  /** Tollgate said that it was no repeat, which older ones do not. */
  #fresh = false;

  constructor(
    private readonly connection: Connection,
    private readonly storeId: string,
    private readonly send: Send,
    private readonly ask: Ask<C> & Keyed & FailOpen & Abortable,
  ) {
    this.#body = askBody(ask, ["key", "failOpen", "signal"]);
    this.#ownKey = ask.key !== undefined;
    this.#key = this.#ownKey ? checkKey(ask.key) : plainKey();
  }

  async consume(): Promise<Grant<C>> {
    try {
      const reply = await this.#sendConsume();
      const usage = allowedUsage<C>(reply);
      this.#fresh = reply.repeat === false;
      return { usage, key: this.#key, repeat: this.#ownKey && reply.repeat === true, unchecked: false };
    } catch (error) {
      failOpenOrThrow(this.connection, this.storeId, this.ask, error);
      return { usage: {}, key: this.#key, repeat: false, unchecked: true };
    }
  }

  async #sendConsume(): Promise<Fields> {
    const call = { method: "POST", path: "/consume", body: this.#body, signal: this.ask.signal } as const;
    if (!this.#ownKey && this.connection.stamps) {
      const attempts = { inDoubt: false };
      this.#key = stampedKey();
      try {
        return await this.send({ ...call, key: this.#key, onDoubt: () => (attempts.inDoubt = true) });
      } catch (error) {
        // After an attempt that may have counted, another key could count twice.
        if (attempts.inDoubt || !(error instanceof InvalidCall) || error.locations.join() !== "Idempotency-Key") throw error;
        this.connection.stopStamping(error);
        this.#key = plainKey();
      }
    }
    return this.send({ ...call, key: this.#key });
  }

  /** Consumes, runs the work, and leaves nothing counted if either fails, as far as it can see to that. */
  async around<T>(work: (grant: Grant<C>) => T | PromiseLike<T>): Promise<T> {
    const { signal } = this.ask;
    signal?.throwIfAborted();
    const grant = await this.consume().catch(async (error: unknown) => {
      if (error instanceof Unavailable || (signal?.aborted && error === signal.reason)) await this.#giveBack(true);
      throw error;
    });
    try {
      return await work(grant);
    } catch (error) {
      if (grant.unchecked || Object.keys(grant.usage).length > 0) await this.#giveBack(grant.unchecked);
      throw error;
    }
  }

  /** A use that is in doubt may never have been counted, and gets one attempt. */
  async #giveBack(inDoubt: boolean): Promise<void> {
    if (this.#ownKey && !this.#fresh) return; // the host's key can stand for work that is done
    try {
      usageOf(await this.send({ method: "POST", path: "/release", body: { key: this.#key }, once: inDoubt }));
    } catch (error) {
      if (inDoubt && error instanceof InvalidCall && error.code === "NOT_FOUND") return;
      this.connection.warn(`a use by the store ${this.storeId} may stay counted until the key ${this.#key} is released`, error);
    }
  }
}

/** Returns only for an outage that the ask chose to pass. */
export function failOpenOrThrow(connection: Connection, storeId: string, ask: Ask & FailOpen, error: unknown): void {
  if (!ask.failOpen || !(error instanceof Unavailable)) throw error;
  connection.warn(`allowed ${ask.action ?? ask.feature} to the store ${storeId} without a check`, error);
}
