import { fields, number, parse, text, type Fields } from "./reply.js";
import type { Codes, Status } from "./types.js";

export interface Access {
  allowed: boolean;
  source: "trial" | "paid" | "grant" | "free" | "fallback" | null;
  until: string | null;
}

/** Entitlements as the API writes them. A null limit is unlimited. */
export interface EntitlementsJson<C extends Codes = Codes> {
  store_id: string;
  merchant_id: string | null;
  module: C["module"];
  plan: C["plan"] | null;
  status: Status | null;
  access: Access;
  period_start: string | null;
  period_end: string | null;
  grace_ends_at: string | null;
  limits: Partial<Record<C["feature"], number | null>>;
  remaining: Partial<Record<C["feature"], number | null>>;
  flags: Partial<Record<C["feature"], boolean>>;
  lists: Partial<Record<C["feature"], string[]>>;
  token: string;
}

/** All that a store may do in one module, as of a moment. The methods call nothing, and from `expiresAt` on allow nothing. */
export class Entitlements<C extends Codes = Codes> {
  readonly module: C["module"];
  readonly plan: C["plan"] | null;
  readonly status: Status | null;
  /** At most 5 minutes after they were read, and never after access ends. */
  readonly expiresAt: Date;
  readonly #json: EntitlementsJson<C>;

  /** @internal */
  constructor(reply: Fields) {
    for (const name of ["access", "limits", "remaining", "flags", "lists"]) fields(reply[name]);
    // The token came from Tollgate itself, so its signature needs no check.
    const claims = fields(parse(Buffer.from(text(text(reply.token).split(".")[1]), "base64url").toString()));
    this.expiresAt = new Date(number(claims.exp) * 1000);
    this.#json = reply as unknown as EntitlementsJson<C>;
    ({ module: this.module, plan: this.plan, status: this.status } = this.#json);
  }

  /** Whether the store may use the module at all. */
  get access(): boolean {
    return this.#json.access.allowed && Date.now() < this.expiresAt.getTime();
  }

  /** Whether a flag is on, or the limit of a count is above zero. */
  flag(feature: C["feature"]): boolean {
    return this.#read(this.#json.flags, feature) ?? false;
  }

  /** Whether a list has the value. */
  lists(feature: C["feature"], value: string): boolean {
    return this.#read(this.#json.lists, feature)?.includes(value) ?? false;
  }

  /** The limit of a count or a quota, or the value of a number. It may be `Infinity`. */
  limit(feature: C["feature"]): number {
    return figure(this.#read(this.#json.limits, feature));
  }

  /** What was left when they were read, which may be `Infinity`. It is for showing: only a consume holds a limit. */
  remaining(feature: C["feature"]): number {
    return figure(this.#read(this.#json.remaining, feature));
  }

  /** The API's own shape, for the host's login reply. */
  toJSON(): EntitlementsJson<C> {
    return structuredClone(this.#json);
  }

  #read<T>(values: Partial<Record<C["feature"], T>>, feature: C["feature"]): T | undefined {
    return this.access && Object.hasOwn(values, feature) ? values[feature] : undefined;
  }
}

function figure(value: number | null | undefined): number {
  return value === null ? Infinity : (value ?? 0);
}
