import type { Offer, Status, Usage } from "./types.js";

/** The base of every error that the client makes. */
export class TollgateError extends Error {
  override name = "TollgateError";
}

export const refusalCodes = ["NO_SUBSCRIPTION", "SUBSCRIPTION_INACTIVE", "FEATURE_NOT_IN_PLAN", "LIMIT_REACHED"] as const;
export type RefusalCode = (typeof refusalCodes)[number];

/** A refusal as the API writes it. */
export interface Problem {
  status: number;
  code: RefusalCode;
  title: string;
  detail: string;
  context?: {
    module: string | null;
    resource: string | null;
    plan: string | null;
    status: Status | null;
    current_usage: number | null;
    reserved: number | null;
    max_usage: number | null;
    resets_at: string | null;
    primary_upgrade: Offer | null;
    secondary_upgrade: Offer | null;
  };
}

/** The store may not do what was asked. Nothing was counted. */
export class Refusal extends TollgateError {
  override name = "Refusal";
  readonly code: RefusalCode;
  /** A sentence in English. */
  readonly detail: string;
  readonly module: string | null;
  readonly plan: string | null;
  /** The one that is missing or used up. */
  readonly feature: string | null;
  /** Set for `LIMIT_REACHED`, as is `limit`, and for a quota `resetsAt`. */
  readonly current: number | null;
  readonly limit: number | null;
  readonly resetsAt: Date | null;
  /** Each would lift the refusal. The one to suggest is first. */
  readonly offers: Offer[];

  constructor(
    /** Can be passed on to the host's front end as it is. */
    readonly problem: Problem,
    /** Filled only by `check`. */
    readonly usage: Usage = {},
  ) {
    super(`${problem.code}: ${problem.detail}`);
    const { context } = problem;
    this.code = problem.code;
    this.detail = problem.detail;
    this.module = context?.module ?? null;
    this.plan = context?.plan ?? null;
    this.feature = context?.resource ?? null;
    this.current = context?.current_usage ?? null;
    this.limit = context?.max_usage ?? null;
    this.resetsAt = context?.resets_at ? new Date(context.resets_at) : null;
    this.offers = [context?.primary_upgrade, context?.secondary_upgrade].filter((offer) => offer != null);
  }
}

/** Tollgate did not answer, or answered with a 5xx or a 429. The call may have taken effect. */
export class Unavailable extends TollgateError {
  override name = "Unavailable";

  constructor(
    reason: string,
    /** The call's idempotency key, to ask again under it or to release it. */
    readonly key?: string,
  ) {
    super(`Tollgate is unavailable: ${reason}`);
  }
}

/** The call is wrong, as with an unknown action or a revoked key. Sending it again will not help. */
export class InvalidCall extends TollgateError {
  override name = "InvalidCall";

  constructor(
    readonly detail: string,
    /** Such as `INVALID_REQUEST`, `UNAUTHENTICATED`, `NOT_FOUND` or `IDEMPOTENCY_KEY_REUSED`. */
    readonly code = "INVALID_REQUEST",
    /** Finds the call in Tollgate's log. Null if it was refused before sending. */
    readonly requestId: string | null = null,
    /** The fields and headers at fault. */
    readonly locations: string[] = [],
  ) {
    super(`${code}: ${detail}`);
  }
}

/** A setting is missing or malformed, TLS failed, or what answers at the URL is not Tollgate. */
export class Misconfigured extends TollgateError {
  override name = "Misconfigured";
}

/** A delivery is forged, altered or stale. */
export class InvalidWebhook extends TollgateError {
  override name = "InvalidWebhook";
}
