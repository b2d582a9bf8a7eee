import { settingsOf, type Config } from "./config.js";
import { Connection } from "./connection.js";
import { checkOptions, segment } from "./input.js";
import { setCount, Store } from "./store.js";
import type { Abortable, Codes, Id, Usage } from "./types.js";

/** Calls one deployment. Make one and keep it. A call that does not throw is the only permission. */
export class Tollgate<C extends Codes = Codes> {
  /** @internal */
  readonly connection: Connection;

  /** Checks the configuration, and calls nothing. */
  constructor(config: Config) {
    this.connection = new Connection(settingsOf(config));
  }

  /** Names one of the host's customers. `language` is for the names of offers: a tag, or an Accept-Language header. */
  store(id: Id, options: { language?: string | undefined } = {}): Store<C> {
    checkOptions(options, ["language"]);
    return new Store(this.connection, id, options.language);
  }

  /** Sets a count that a merchant's stores share to its true figure, even above the limit. */
  async setMerchantCount(merchantId: Id, feature: C["feature"], current: number, options: Abortable = {}): Promise<Usage<C>> {
    return setCount((call) => this.connection.send(call), `/merchants/${segment("merchant id", merchantId)}`, feature, current, options);
  }
}
