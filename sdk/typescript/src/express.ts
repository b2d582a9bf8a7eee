import type { IncomingMessage, ServerResponse } from "node:http";
import { statusOf, writeError } from "./answer.js";
import { Tollgate } from "./client.js";
import { Misconfigured, Refusal } from "./errors.js";
import { askBody, checkOptions } from "./input.js";
import { Store } from "./store.js";
import type { Ask, Codes, FailOpen, Id } from "./types.js";

type Next = (error?: unknown) => void;

export interface RouteGuardOptions<Req, Res> {
  /** Says whose request it is. A request with no store is refused as one with no subscription. */
  storeId: (request: Req) => Id | null | undefined | PromiseLike<Id | null | undefined>;
  /** Answers a request that is not let through. By default that is `writeError`, and what is not a refusal is logged. */
  deny?: ((error: unknown, request: Req, response: Res, next: Next) => unknown) | undefined;
}

export type Middleware = (request: IncomingMessage, response: ServerResponse, next: Next) => void;

/** Guards the routes of Express. It goes after the host's own authentication. */
export class RouteGuard<C extends Codes = Codes, Req extends IncomingMessage = IncomingMessage, Res extends ServerResponse = ServerResponse> {
  readonly #tollgate: Tollgate<C>;
  readonly #options: RouteGuardOptions<Req, Res>;

  constructor(tollgate: Tollgate<C>, options: RouteGuardOptions<Req, Res>) {
    checkOptions(options, ["storeId", "deny"], Misconfigured);
    if (!(tollgate instanceof Tollgate) || typeof options.storeId !== "function") {
      throw new Misconfigured("A route guard needs a client and a storeId function.");
    }
    this.#tollgate = tollgate;
    this.#options = options;
  }

  /** Lets a request through if the store may do what is asked, and counts nothing. */
  check(ask: Ask<C> & FailOpen): Middleware {
    askBody(ask, ["failOpen"]);
    return this.#middleware(async (store, response, next) => {
      await store.check(ask);
      if (!isOver(response)) next();
    });
  }

  /**
   * Counts each request that it lets through, and gives the use back if the answer is 400 or above, whether or not the
   * caller waits for it. It takes no key, under which all requests would count as one.
   */
  consume(ask: Ask<C> & FailOpen): Middleware {
    askBody(ask, ["failOpen"]);
    return this.#middleware(async (store, response, next) => {
      try {
        await store.do(ask, async () => {
          if (isOver(response)) throw new NotServed();
          const status = statusOf(response);
          next();
          if ((await status) >= 400) throw new NotServed();
        });
      } catch (error) {
        if (!(error instanceof NotServed)) throw error;
      }
    });
  }

  #middleware(serve: (store: Store<C>, response: Res, next: Next) => Promise<void>): Middleware {
    const handle = async (request: Req, response: Res, next: Next): Promise<void> => {
      const id = await this.#options.storeId(request);
      try {
        await serve(this.#store(id, request), response, next);
      } catch (error) {
        await this.#deny(error, request, response, next);
      }
    };
    return (request, response, next) => {
      // Only an object is passed on: Express takes nothing, or "route", as leave to go on.
      const fail = (cause: unknown): void => {
        next(cause instanceof Object ? cause : new Error("The route guard failed.", { cause }));
      };
      handle(request as Req, response as Res, next).catch(fail);
    };
  }

  #store(id: unknown, request: Req): Store<C> {
    try {
      return new Store(this.#tollgate.connection, id, request.headers["accept-language"]);
    } catch (error) {
      if (id != null && id !== "") this.#tollgate.connection.warn("storeId gave what is not an id", error);
      throw new Refusal({ status: 403, code: "NO_SUBSCRIPTION", title: "Forbidden", detail: "The request is not a store's." });
    }
  }

  async #deny(error: unknown, request: Req, response: Res, next: Next): Promise<void> {
    if (this.#options.deny) {
      await this.#options.deny(error, request, response, next);
      return;
    }
    if (!(error instanceof Refusal)) this.#tollgate.connection.warn("a request could not be checked", error);
    if (!isOver(response)) writeError(response, error);
  }
}

/** Makes `Store.do` give the use back. */
class NotServed extends Error {}

/** The caller has left, or something else has answered. */
function isOver(response: ServerResponse): boolean {
  return response.destroyed || response.headersSent;
}
