import type { Access } from "./entitlements.js";
import type { Codes, Status } from "./types.js";

export interface Standing<C extends Codes = Codes> {
  status: Status | null;
  plan: C["plan"] | null;
  access: Access;
  grace_ends_at: string | null;
}

/** An event as the API writes it. Later releases may add fields and types. */
export interface TollgateEvent<C extends Codes = Codes> {
  /** The same in a repeat, so deduplicate on it. */
  id: string;
  type: string;
  /** Counts one subscription's events from 1. Deliveries come in no order. */
  sequence: number;
  at: string;
  store_id: string | null;
  merchant_id: string | null;
  module: C["module"];
  subscription_id: string;
  actor: string;
  reason: string | null;
  notify: boolean;
  before: Standing<C>;
  after: Standing<C>;
  periods: number | null;
  plan: C["plan"] | null;
  due_at: string | null;
  upgrade_request_id: string | null;
  payment_id: string | null;
  invoice_id: string | null;
  amount: string | null;
  currency: string | null;
  addon: { id: string; addon: C["addon"]; store_id: string | null; status: string; quantity: number; config: Record<string, unknown> } | null;
  limit: { code: C["feature"]; percent: number; current: number; limit: number; resets_at: string | null } | null;
  overrides: { features: Partial<Record<C["feature"], unknown>>; endings: Partial<Record<C["feature"], string>> } | null;
}
