// The sample dashboard's own script: all that a host writes in order to use the widgets.
"use strict";

const backend = document.getElementById("sample")?.dataset.backend;

async function refresh() {
  const { entitlements, now } = await (await fetch(`${backend}/me`)).json();
  Tollgate.configure({ entitlements, now, billingUrl: `${backend}/billing` });
}

// attempt returns the problem, if there is one. A refusal does not spend the key, so the same attempt can be made again.
async function attempt({ feature, key }) {
  const body = new URLSearchParams({ key, language: document.documentElement.lang });
  const { problem } = await (await fetch(`${backend}/${feature}`, { method: "POST", body })).json();
  await refresh();
  return problem;
}

async function use(feature) {
  const order = { feature, key: crypto.randomUUID() };
  const problem = await attempt(order);
  const failure = document.getElementById("failure");
  failure.hidden = !problem || Tollgate.offer(problem);
  failure.querySelector("strong").textContent = problem?.detail;
  if (problem) sessionStorage.setItem(backend, JSON.stringify(order));
}

// resume tries again what was refused before the store went off to pay.
async function resume() {
  const order = JSON.parse(sessionStorage.getItem(backend));
  sessionStorage.removeItem(backend);
  if (order) document.getElementById("resumed").hidden = Boolean(await attempt(order));
  else await refresh();
}

if (backend) {
  for (const button of document.querySelectorAll("[data-uses]")) button.addEventListener("click", () => use(button.dataset.uses));
  resume();
}
