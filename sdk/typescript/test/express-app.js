// A host's app, on the Express that the argument names. It prints its URL.

import { guardOf, handle, work } from "./handlers.js";

const { default: express } = await import(process.argv[2]);
const guard = guardOf((request) => request.get("X-Store"));

const app = express().set("env", "test");
app.post("/products", guard.consume({ action: "create_product" }), express.json(), handle);
app.post("/open", guard.consume({ action: "create_product", failOpen: true }), express.json(), handle);
app.post("/domain", guard.check({ feature: "custom_domain" }), express.json(), handle);
app.post("/room", guard.check({ action: "create_product" }), express.json(), handle);
app.get("/work", (_, response) => response.json(work));

const server = app.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
