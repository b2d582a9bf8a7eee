import type { IncomingMessage, ServerResponse } from "node:http";
import type { Middleware } from "./express.js";

/** NestJS's `CanActivate`, with the part of its context that is needed. */
export interface NestGuard {
  canActivate(context: { switchToHttp(): { getRequest(): unknown; getResponse(): unknown } }): Promise<boolean>;
}

/** Fits a route guard to `@UseGuards`. As middleware it would run before the guards that say who the caller is. */
export function nestGuard(middleware: Middleware): NestGuard {
  return {
    async canActivate(context) {
      const http = context.switchToHttp();
      // Where the route guard has answered, this never settles: false would have NestJS answer again.
      const error = await new Promise((next) => {
        middleware(http.getRequest() as IncomingMessage, http.getResponse() as ServerResponse, next);
      });
      if (error) throw error as Error;
      return true;
    },
  };
}
