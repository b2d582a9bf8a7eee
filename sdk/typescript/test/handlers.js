// What the apps' guarded routes do. internal/checks/sdk/routes_test.go says what each must leave counted.

import { once } from "node:events";
import { RouteGuard, Tollgate } from "@tollgate/client";

export const work = { started: 0, ended: 0 };

export function guardOf(storeId) {
  return new RouteGuard(new Tollgate({ url: process.env.TOLLGATE_URL, key: process.env.SERVICE_KEY }), { storeId });
}

export function handle(request, response, next, conflict = new Error("conflict")) {
  work.started++;
  const { then, wait } = request.query;
  const answer = () => {
    work.ended++;
    if (then === "throw") throw new Error("the work failed");
    if (then === "raise") return next(Object.assign(conflict, { status: 409 }));
    if (then === "break") return response.status(200).write("half", () => next(new Error("the stream broke")));
    response.status(request.body.name ? Number(then ?? 201) : 422).json({});
  };
  return wait ? once(response, "close").then(answer).catch(next) : answer();
}
