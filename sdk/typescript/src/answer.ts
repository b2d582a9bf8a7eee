// Both sides of the reply to the host's own caller: writing one for an error, and watching the handler's.

import type { ServerResponse } from "node:http";
import { Refusal, Unavailable } from "./errors.js";

const unavailable = { status: 503, code: "UNAVAILABLE", title: "Service Unavailable", detail: "The subscription could not be checked; try again." };
const internal = { status: 500, code: "INTERNAL", title: "Internal Server Error", detail: "Something went wrong on our side." };

/** Answers with problem+json: a refusal as Tollgate wrote it, an outage with 503, and anything else with a bare 500. */
export function writeError(response: ServerResponse, error: unknown): void {
  const problem = error instanceof Refusal ? error.problem : error instanceof Unavailable ? unavailable : internal;
  response.statusCode = problem.status;
  response.setHeader("Content-Type", "application/problem+json");
  response.setHeader("X-Content-Type-Options", "nosniff");
  if (problem === unavailable) response.setHeader("Retry-After", "1");
  response.end(JSON.stringify(problem));
}

/**
 * The first status that the handler answers with. Events cannot tell it: once the caller has left, `close` comes while
 * the handler still works, and `finish` never does.
 */
export function statusOf(response: ServerResponse): Promise<number> {
  return new Promise((resolve) => {
    for (const name of ["writeHead", "write", "end"] as const) {
      const original = response[name].bind(response) as (...args: unknown[]) => unknown;
      const watched = (...args: unknown[]): unknown => {
        const result = original(...args);
        resolve(response.statusCode);
        return result;
      };
      Object.assign(response, { [name]: watched });
    }
  });
}
