import type { Connection } from "./connection.js";
import { Entitlements } from "./entitlements.js";
import { InvalidCall } from "./errors.js";
import { askBody, checkId, checkInteger, checkKey, checkOptions, segment, sendableLanguage } from "./input.js";
import { plainKey } from "./keys.js";
import { allowedUsage, fields, list, number, text, time, usageOf } from "./reply.js";
import type {
  Abortable, Ask, Codes, Commitment, Expiry, FailOpen, Grant, Id, Keyed,
  Registration, Reservation, Role, Status, StoreToken, Subscription, Usage,
} from "./types.js";
import { failOpenOrThrow, Use, type Send } from "./use.js";

/** Makes calls about one store. It costs nothing to make. */
export class Store<C extends Codes = Codes> {
  readonly id: string;
  readonly #connection: Connection;
  readonly #send: Send;

  /** @internal */
  constructor(connection: Connection, id: unknown, language: unknown) {
    const prefix = `/stores/${segment("store id", id)}`;
    this.id = String(id);
    this.#connection = connection;
    this.#send = (call) => connection.send({ ...call, path: prefix + call.path, language: sendableLanguage(language) });
  }

  /** Creates the store and signs it up, or updates one that exists. It is safe to repeat. */
  async register(registration: Registration<C> & Abortable = {}): Promise<Subscription<C>[]> {
    checkOptions(registration, ["merchantId", "name", "email", "language", "plan", "signup", "signal"]);
    const { merchantId, name, email, language, plan, signup, signal } = registration;
    const body = { merchant_id: optionalId("merchant id", merchantId), name, email, language, plan, signup };
    const reply = await this.#send({ method: "PUT", path: "", body, signal });
    return list(reply.subscriptions).map(fields).map((held) => ({
      id: text(held.id),
      module: text(held.module),
      plan: text(fields(held.plan).code),
      status: text(held.status) as Status,
    }));
  }

  /** Throws what `consume` would, and counts nothing. Another call may take the room a moment later, so it holds no limit. */
  async check(ask: Ask<C> & FailOpen & Abortable): Promise<Usage<C>> {
    const body = askBody(ask, ["failOpen", "signal"]);
    try {
      return allowedUsage(await this.#send({ method: "POST", path: "/check", body, signal: ask.signal }));
    } catch (error) {
      failOpenOrThrow(this.#connection, this.id, ask, error);
      return {};
    }
  }

  /** Checks and counts in one atomic step. After `Unavailable` or an abort, the use may have been counted. */
  async consume(ask: Ask<C> & Keyed & FailOpen & Abortable): Promise<Grant<C>> {
    return new Use<C>(this.#connection, this.id, this.#send, ask).consume();
  }

  /**
   * Consumes, runs the work, and gives the use back if that throws. The release goes out even after an abort, and is
   * waited for. Calls under one key of the host's share one use, which only the call that surely took it gives back.
   */
  async do<T>(ask: Ask<C> & Keyed & FailOpen & Abortable, work: (grant: Grant<C>) => T | PromiseLike<T>): Promise<T> {
    if (typeof work !== "function") throw new InvalidCall("The work must be a function, so that it starts after the consume.");
    return new Use<C>(this.#connection, this.id, this.#send, ask).around(work);
  }

  /** Lowers a count, never below zero, when something is deleted or switched off. It works without access too. */
  async release(ask: { feature: C["feature"]; amount?: number | undefined } & Keyed & Abortable): Promise<Usage<C>> {
    checkOptions(ask, ["feature", "amount", "key", "signal"]);
    const { feature, amount = 1, key = plainKey(), signal } = ask;
    const body = { feature: checkId("feature", feature), amount: checkInteger("amount", amount, 1) };
    return usageOf(await this.#send({ method: "POST", path: "/release", body, key: checkKey(key), signal }));
  }

  /** Gives back what the consume with that key took, once; a quota only until it resets. */
  async releaseKey(key: Id, options: Abortable = {}): Promise<Usage<C>> {
    return usageOf(await this.#send({ method: "POST", path: "/release", body: { key: checkKey(key) }, signal: signalOf(options) }));
  }

  /** Sets a count to its true figure, even above the limit. For the store of a merchant, use `setMerchantCount`. */
  async setCount(feature: C["feature"], current: number, options: Abortable = {}): Promise<Usage<C>> {
    return setCount(this.#send, "", feature, current, options);
  }

  /** Checks as `consume` does, and holds the amount until it is committed or released, or expires. */
  async reserve(ask: Ask<C> & Expiry & Keyed & Abortable): Promise<Reservation<C>> {
    const asked = askBody(ask, ["expiresIn", "onExpiry", "key", "signal"]);
    const { expiresIn, onExpiry, key = plainKey(), signal } = ask;
    const seconds = expiresIn === undefined ? undefined : checkInteger("expiresIn", expiresIn, 1);
    const body = { ...asked, expires_in: seconds, on_expiry: onExpiry };
    const reply = await this.#send({ method: "POST", path: "/reservations", body, key: checkKey(key), signal });
    return {
      id: text(reply.id),
      amount: number(reply.amount),
      expiresAt: time(reply.expires_at),
      usage: usageOf(reply),
      repeat: ask.key !== undefined && reply.repeat === true,
    };
  }

  /** Counts what the work cost, from 0. More than was reserved takes what room there is. A repeat gets the first answer. */
  async commit(reservationId: string, amount: number, options: Abortable = {}): Promise<Commitment<C>> {
    const path = `/reservations/${segment("reservation id", reservationId)}/commit`;
    const body = { amount: checkInteger("amount", amount, 0) };
    const reply = await this.#send({ method: "POST", path, body, signal: signalOf(options) });
    return { committed: number(reply.committed), short: number(reply.short), usage: usageOf(reply) };
  }

  /** Gives all of a reservation back. For one that is committed, the error's code is `CONFLICT`. */
  async releaseReservation(reservationId: string, options: Abortable = {}): Promise<Usage<C>> {
    const path = `/reservations/${segment("reservation id", reservationId)}`;
    return usageOf(await this.#send({ method: "DELETE", path, signal: signalOf(options) }));
  }

  /** Reads a module's entitlements; by default those of the catalog's first. */
  async entitlements(options: { module?: C["module"] | undefined } & Abortable = {}): Promise<Entitlements<C>> {
    checkOptions(options, ["module", "signal"]);
    const query = options.module === undefined ? "" : `?module=${segment("module", options.module)}`;
    return new Entitlements(await this.#send({ method: "GET", path: `/entitlements${query}`, signal: options.signal }));
  }

  /** A one-hour token and a link to the billing page, for a user whom the host has signed in. `userId` goes in the history. */
  async token(user: { role: Role; userId?: Id | undefined } & Abortable): Promise<StoreToken> {
    checkOptions(user, ["role", "userId", "signal"]);
    const body = { role: user.role, user_id: optionalId("user id", user.userId) };
    const reply = await this.#send({ method: "POST", path: "/tokens", body, signal: user.signal });
    return { token: text(reply.token), expiresAt: time(reply.expires_at), portalUrl: text(reply.portal_url) };
  }
}

/** @internal */
export async function setCount<C extends Codes>(send: Send, prefix: string, feature: string, current: number, options: Abortable): Promise<Usage<C>> {
  const path = `${prefix}/usage/${segment("feature", feature)}`;
  return usageOf(await send({ method: "PUT", path, body: { current: checkInteger("count", current, 0) }, signal: signalOf(options) }));
}

function signalOf(options: Abortable): AbortSignal | undefined {
  checkOptions(options, ["signal"]);
  return options.signal;
}

function optionalId(what: string, id: Id | undefined): string | undefined {
  return id === undefined ? undefined : checkId(what, id);
}
