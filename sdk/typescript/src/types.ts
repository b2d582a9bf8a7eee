/** A catalog's codes. `tollgate catalog types --lang ts` writes a narrower one, as `Catalog`. */
export interface Codes {
  module: string;
  feature: string;
  action: string;
  plan: string;
  addon: string;
}

/** One of the host's own ids. A number must be a safe integer, and is sent as its digits. */
export type Id = string | number | bigint;

/** What a store wants to do. `amount` is 1 by default, and `value` is one value of a list. */
export type Ask<C extends Codes = Codes> = { amount?: number | undefined } & (
  | { action: C["action"]; feature?: never; value?: never }
  | { feature: C["feature"]; value?: string | undefined; action?: never }
);

export interface Abortable {
  /** Ends the call, which then throws the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface Keyed {
  /** The host's own idempotency key, such as an order's id. By default the client makes one. */
  key?: Id | undefined;
}

export interface FailOpen {
  /** Allows the ask, unchecked, where the error would be `Unavailable`. A limit can then be passed. */
  failOpen?: boolean | undefined;
}

export interface Expiry {
  /** Seconds, up to a day; 300 by default. */
  expiresIn?: number | undefined;
  /** `release` by default. */
  onExpiry?: "release" | "commit" | undefined;
}

export interface Registration<C extends Codes = Codes> {
  /** Makes the store share one subscription with the merchant's others. It never changes. */
  merchantId?: Id | undefined;
  name?: string | undefined;
  email?: string | undefined;
  language?: string | undefined;
  /** One to try in place of the catalog's sign-up plan. */
  plan?: C["plan"] | undefined;
  /** False registers the store with no subscription. */
  signup?: boolean | undefined;
}

/** A subscription's commercial state. It does not say whether the store has access. */
export type Status = "pending_payment" | "trialing" | "active" | "grace" | "past_due" | "canceled" | "expired";

export interface Subscription<C extends Codes = Codes> {
  id: string;
  module: C["module"];
  plan: C["plan"];
  status: Status;
}

/** A count or a quota. Where it is unlimited, `limit` and `remaining` are `Infinity`. */
export interface Meter {
  current: number;
  limit: number;
  remaining: number;
  /** The part of `current` that open reservations hold. */
  reserved: number;
  /** Null for a count. */
  resetsAt: Date | null;
}

/** The counts and quotas that a call concerned. */
export type Usage<C extends Codes = Codes> = Partial<Record<C["feature"], Meter>>;

/** A consume that was allowed. */
export interface Grant<C extends Codes = Codes> {
  /** Includes this use. */
  usage: Usage<C>;
  /** Gives the use back, through `releaseKey`. */
  key: string;
  /** The host's own key was granted before, perhaps to an attempt of this call whose reply was lost. */
  repeat: boolean;
  /** The ask failed open: Tollgate did not answer. */
  unchecked: boolean;
}

export interface Reservation<C extends Codes = Codes> {
  id: string;
  amount: number;
  expiresAt: Date;
  /** Includes what is held. */
  usage: Usage<C>;
  /** The host's own key made this reservation earlier. It is open, or committed. */
  repeat: boolean;
}

export interface Commitment<C extends Codes = Codes> {
  committed: number;
  /** The rest of the amount, for which there was no room. */
  short: number;
  usage: Usage<C>;
}

/** An owner may see the subscription and change it; staff may only see it. */
export type Role = "store_owner" | "store_staff";

export interface StoreToken {
  /** The credential of the store API and the widgets. */
  token: string;
  expiresAt: Date;
  /** Opens the store's billing page, once. */
  portalUrl: string;
}

/** Something that the store can buy. */
export interface Offer {
  type: "plan" | "addon";
  code: string;
  name: string;
  quantity: number;
  /** A decimal for the whole quantity, such as "2.50". Null for a plan with no public price. */
  amount: string | null;
  currency: string | null;
  /** Such as "1 month". Null for a pack. */
  every: string | null;
}
