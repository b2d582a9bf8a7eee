// Tollgate's widgets. They only show what the host's server has decided: the guard is what enforces it.
// STYLE and MESSAGES are put before this file when it is served.

const origin = new URL(document.currentScript.src).origin;
const settings = { entitlements: null, billingUrl: null, language: null, now: null };
const mounted = new Set();
const sheet = new CSSStyleSheet();
sheet.replaceSync(STYLE);

// Words

const language = () => (settings.language || document.documentElement.lang || "en").toLowerCase().split("-")[0];
const spoken = () => (language() === "ar" ? "ar" : "en");
const locale = () => (spoken() === "ar" ? "ar-u-nu-latn" : "en-GB");
const t = (id, values) => MESSAGES[spoken()][id].replace(/{(\w+)}/g, (_, name) => `\u2068${values[name]}\u2069`);
const number = (n, options) => new Intl.NumberFormat(locale(), options).format(n);
const span = (n, unit) => number(n, { style: "unit", unit, unitDisplay: "long" });
const date = (at) => new Date(at).toLocaleDateString(locale(), { dateStyle: "long", timeZone: "UTC" });
const daysUntil = (at) => span(Math.max(1, Math.ceil((new Date(at) - new Date(settings.now ?? Date.now())) / 864e5)), "day");
const worded = (code) => code.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

function money({ amount, currency }) {
  const digits = amount.split(".")[1]?.length ?? 0;
  return new Intl.NumberFormat("en", { style: "currency", currency, minimumFractionDigits: digits, maximumFractionDigits: digits }).format(amount);
}

function every(period) {
  if (!period) return t("once");
  const [n, units] = period.split(" ");
  const unit = units.replace(/s$/, "");
  return n === "1" ? t(`per.${unit}`) : t("every", { span: span(Number(n), unit) });
}

// Data

let catalog = { language: null, plans: null, failed: false };

// plans returns null until the catalog has come; every widget is then drawn again.
function plans() {
  if (catalog.language !== language()) {
    const loading = (catalog = { language: language(), plans: null, failed: false });
    fetchPlans(loading.language)
      .then((all) => (loading.plans = all))
      .catch((error) => {
        Object.assign(loading, { plans: [], failed: true });
        console.warn(`Tollgate: the plans could not be read. Is ${location.origin} one of the deployment's origins?`, error);
      })
      .then(drawAll);
  }
  return catalog.plans;
}

async function fetchPlans(lang, cursor) {
  const query = new URLSearchParams({ limit: 100, ...(cursor && { cursor }) });
  const reply = await fetch(`${origin}/api/v1/catalog/plans?${query}`, { headers: { "Accept-Language": lang }, credentials: "omit" });
  if (!reply.ok) throw new Error(`status ${reply.status}`);
  const { items, next_cursor } = await reply.json();
  return next_cursor ? items.concat(await fetchPlans(lang, next_cursor)) : items;
}

const held = () => [settings.entitlements ?? []].flat();
const planOf = (code) => plans()?.find((plan) => plan.code === code);
const featureOf = (plan, code) => plan.features.find((feature) => feature.code === code);
const featureName = (code) => plans()?.map((plan) => featureOf(plan, code)).find(Boolean)?.name ?? worded(code);
const knows = (e, code) => [e.flags, e.limits, e.lists].some((values) => Object.hasOwn(values, code));

function allows(e, code, value) {
  if (Object.hasOwn(e.lists, code)) return value ? e.lists[code].includes(value) : e.lists[code].length > 0;
  return Object.hasOwn(e.flags, code) ? e.flags[code] : e.limits[code] !== 0;
}

// unlocker is the lowest plan that would open a feature.
function unlocker(e, code, value) {
  const tier = (e.access.allowed ? planOf(e.plan)?.tier : null) ?? -Infinity;
  return plans()?.find((plan) => {
    const feature = featureOf(plan, code);
    return plan.tier > tier && feature?.enabled && (!value || feature.values.includes(value));
  });
}

// Elements

// h makes an element. Its children are nodes or text, so no name is ever read as markup.
function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined && value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

const price = (p) => [h("bdi", { class: "amount" }, money(p)), h("small", {}, every(p.every))];

function announce(from, detail) {
  return from.dispatchEvent(new CustomEvent("tollgate-upgrade", { detail, bubbles: true, composed: true, cancelable: true }));
}

// action leads to the billing page, with what is wanted in the query. A host can take over with preventDefault.
function action(wanted, { primary, to = settings.billingUrl, class: extra = "" }, ...label) {
  const detail = Object.fromEntries(Object.entries(wanted).filter(([, value]) => value));
  const url = to && new URL(to, document.baseURI);
  if (url) for (const [name, value] of Object.entries(detail)) url.searchParams.set(name, value);
  const element = h(url ? "a" : "button", { href: url, class: `button ${primary ? "primary" : ""} ${extra}`, part: "button" }, ...label);
  element.addEventListener("click", (event) => announce(element, detail) || event.preventDefault());
  return element;
}

class Widget extends HTMLElement {
  static observedAttributes = ["feature", "value", "label", "module", "hide", "href"];

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).adoptedStyleSheets = [sheet];
  }

  connectedCallback() {
    mounted.add(this);
    this.draw();
  }

  disconnectedCallback() {
    mounted.delete(this);
  }

  attributeChangedCallback() {
    if (mounted.has(this)) this.draw();
  }

  draw() {
    const content = this.content();
    if (content && content.localName !== "slot") Object.assign(content, { lang: spoken(), dir: spoken() === "ar" ? "rtl" : "ltr" });
    this.shadowRoot.replaceChildren(...(content ? [content] : []));
    this.toggleAttribute("empty", !content);
  }

  // entitlements are those that have the widget's feature, or are of its module, or else the first.
  get entitlements() {
    const [feature, module] = [this.getAttribute("feature"), this.getAttribute("module")];
    const found = held().find((e) => (feature ? knows(e, feature) : !module || e.module === module));
    if (!found && feature && held().length) console.warn(`Tollgate: the entitlements have no feature "${feature}".`);
    return found;
  }
}

class Gate extends Widget {
  content() {
    const [e, code, value] = [this.entitlements, this.getAttribute("feature"), this.getAttribute("value")];
    if (!e) return null;
    if (code ? allows(e, code, value) : e.access.allowed) return h("slot", {});
    if (this.hasAttribute("hide")) return null;
    const plan = code && e.access.allowed ? unlocker(e, code, value) : null;
    const why = !e.access.allowed ? t("gate.inactive") : plan ? t("gate.plan", { plan: plan.name }) : t("gate.locked");
    return h("div", { class: "gate", part: "locked" },
      h("span", { class: "lock" }),
      h("div", {}, h("strong", {}, this.getAttribute("label") ?? (code ? featureName(code) : t("locked"))), h("small", {}, why)),
      action(plan ? { plan: plan.code } : { page: "plans", module: e.module }, {}, t(plan ? "upgrade" : "see_plans")));
  }
}

class Usage extends Widget {
  content() {
    const [e, code] = [this.entitlements, this.getAttribute("feature")];
    if (!e || !Object.hasOwn(e.remaining, code)) return null;
    const [limit, name] = [e.limits[code], this.getAttribute("label") ?? featureName(code)];
    const used = limit - e.remaining[code];
    const figure = limit === null ? t("unlimited") : limit === 0 ? t("not_included") : t("of", { used: number(used), limit: number(limit) });
    const tone = !limit ? "" : used >= limit ? "bad" : used >= limit * 0.8 ? "warning" : "";
    return h("div", { class: `usage ${tone}` },
      h("div", { class: "split" }, h("span", {}, name), h("small", {}, figure)),
      limit ? h("progress", { max: limit, value: used, "aria-label": name, part: "bar" }) : h("div", { class: limit === null ? "track endless" : "track" }));
  }
}

const tones = { trialing: "info", grace: "warning", pending_payment: "warning", canceled: "warning", past_due: "bad", expired: "bad" };

class Plan extends Widget {
  content() {
    const e = this.entitlements;
    if (!e) return null;
    const status = e.access.source === "fallback" ? "active" : e.status;
    const name = e.plan ? (planOf(e.plan)?.name ?? worded(e.plan)) : t("no_plan");
    return h("span", { class: `badge ${tones[status] ?? ""}`, part: "badge" }, h("bdi", {}, name), tones[status] && ` · ${t(`status.${status}`)}`);
  }
}

class Banner extends Widget {
  content() {
    const e = this.entitlements;
    if (!e) return null;
    const { allowed, source, until } = e.access;
    const say = (tone, text, label, page) =>
      h("div", { class: `banner ${tone}`, role: "status", part: "banner" }, h("span", {}, text), action({ page, module: e.module }, {}, t(label)));
    if (!e.status) return say("info", t("banner.none"), "see_plans", "plans");
    if (e.status === "pending_payment") return say("warning", t("banner.pending"), "manage");
    if (!allowed) return say("bad", t("banner.lost"), "see_plans", "plans");
    if (source === "fallback") return null;
    if (e.status === "grace") return say("warning", t("banner.grace", { days: daysUntil(e.grace_ends_at) }), "pay");
    if (e.status === "trialing") return say("info", t("banner.trial", { days: daysUntil(until) }), "see_plans", "plans");
    if (e.status === "canceled") return say("warning", t("banner.canceled", { date: date(until) }), "manage");
    return null;
  }
}

class Pricing extends Widget {
  #period = null;

  content() {
    if (!plans()) return null;
    if (catalog.failed) return h("p", {}, t("pricing.failed"));
    const module = this.getAttribute("module") ?? plans()[0]?.module;
    const offered = plans().filter((plan) => plan.module === module);
    const periods = [...new Set(offered.flatMap((plan) => plan.prices.filter((p) => Number(p.amount) > 0).map((p) => p.every)))];
    const period = periods.includes(this.#period) ? this.#period : periods[0];
    return h("div", { class: "pricing" },
      periods.length > 1 && h("div", { class: "tabs", role: "group", "aria-label": t("pricing.period") }, periods.map((p) => this.#tab(p, p === period))),
      h("div", { class: "plans" }, offered.map((plan, i) => this.#card(plan, offered[i - 1], period))));
  }

  #tab(period, chosen) {
    const tab = h("button", { "aria-pressed": String(chosen) }, worded(every(period)));
    tab.addEventListener("click", () => {
      this.#period = period;
      this.draw();
      this.shadowRoot.querySelector("[aria-pressed=true]").focus();
    });
    return tab;
  }

  #card(plan, lower, period) {
    const e = held().find(({ module }) => module === plan.module);
    const current = e?.access.allowed && e.plan === plan.code;
    const offer = plan.prices.find((p) => p.every === period) ?? plan.prices[0];
    const covers = (a, b) => !b.enabled || (a.enabled && (a.limit ?? Infinity) >= (b.limit ?? Infinity) && b.values.every((v) => a.values.includes(v)));
    const base = lower?.features.every((f) => covers(featureOf(plan, f.code), f)) ? lower : null;
    const counted = (f) => f.feature_type === "quantitative" || f.feature_type === "number";
    const features = plan.features.filter((f) => f.enabled && !(base && covers(featureOf(base, f.code), f))).sort((a, b) => counted(b) - counted(a));
    const label = !offer ? t("pricing.contact") : plan.trial_days && !e?.status ? t("pricing.try", { days: span(plan.trial_days, "day") }) : t("pricing.choose", { plan: plan.name });
    return h("div", { class: `plan ${current ? "current" : ""}`, part: "plan" },
      h("div", {}, h("strong", {}, plan.name), plan.description && h("small", {}, plan.description)),
      h("div", {}, offer ? price(offer) : h("span", { class: "amount" }, t("pricing.custom"))),
      current
        ? h("span", { class: "standing" }, t("pricing.current"))
        : action({ plan: plan.code, price: offer?.code }, { primary: Boolean(offer), to: this.getAttribute("href") ?? undefined }, label),
      h("div", {}, base && features.length > 0 && h("small", {}, t("pricing.plus", { plan: base.name })),
        h("ul", {}, features.map((f) => h("li", {}, counted(f) ? t("named", { name: f.name, value: f.limit === null ? t("unlimited") : number(f.limit) }) : f.name)))));
  }
}

// Offers is the dialog of one refusal. It leaves the page when it is closed.
class Offers extends Widget {
  problem = null;

  draw() {
    super.draw();
    const dialog = this.shadowRoot.firstChild;
    dialog.addEventListener("close", () => dialog.isConnected && this.remove());
    dialog.showModal();
  }

  content() {
    const { code, context: c } = this.problem;
    const name = c.resource && featureName(c.resource);
    const [title, text] = {
      LIMIT_REACHED: () => [t("refusal.limit"), t("refusal.used", { name, used: number(c.current_usage), limit: number(c.max_usage) })],
      FEATURE_NOT_IN_PLAN: () => [t("refusal.feature"), t("refusal.missing", { name })],
    }[code]?.() ?? [t("refusal.inactive"), t("gate.inactive")];
    const offers = [c.primary_upgrade, c.secondary_upgrade].filter(Boolean);
    const dismiss = h("button", { class: "dismiss" }, t("not_now"));
    dismiss.addEventListener("click", () => this.shadowRoot.firstChild.close());
    return h("dialog", { "aria-labelledby": "title", part: "dialog" },
      h("h2", { id: "title" }, title),
      h("p", {}, text, c.resets_at && h("small", {}, t("refusal.resets", { date: date(c.resets_at) }))),
      offers.map((offer, i) => this.#offer(offer, i === 0)),
      !offers.length && action({ page: "plans", module: c.module }, { primary: true }, t("see_plans")),
      dismiss);
  }

  #offer(offer, primary) {
    const addon = offer.type === "addon";
    const name = planOf(addon ? null : offer.code)?.name ?? offer.name;
    const label = addon ? t("refusal.add", { name: offer.quantity > 1 ? `${offer.quantity} × ${name}` : name }) : t("refusal.upgrade", { plan: name });
    return action(addon ? { addon: offer.code, quantity: offer.quantity } : { plan: offer.code }, { primary, class: "offer" },
      h("span", {}, label), h("span", {}, offer.amount ? price(offer) : t("pricing.contact")));
  }
}

function drawAll() {
  for (const widget of mounted) widget.draw();
}

const refusals = ["LIMIT_REACHED", "FEATURE_NOT_IN_PLAN", "SUBSCRIPTION_INACTIVE", "NO_SUBSCRIPTION"];

// A page that loads the script twice keeps the first.
if (!window.Tollgate) {
  window.Tollgate = Object.freeze({
    // configure changes the settings that it is given, and draws every widget again.
    configure(changes) {
      for (const name of Object.keys(changes)) {
        if (!Object.hasOwn(settings, name)) throw new TypeError(`Tollgate: there is no setting "${name}"; there are ${Object.keys(settings).join(", ")}.`);
      }
      if (![changes.entitlements ?? []].flat().every((e) => e?.access && e.flags && e.limits && e.remaining && e.lists)) {
        throw new TypeError("Tollgate: entitlements must be the reply of GET …/entitlements, or an array of them.");
      }
      Object.assign(settings, changes);
      drawAll();
    },

    // offer opens the dialog if the problem is a refusal of the guard, and reports whether it was.
    offer(problem) {
      if (!refusals.includes(problem?.code)) return false;
      document.querySelector("tollgate-offers")?.remove();
      document.body.append(Object.assign(new Offers(), { problem: { ...problem, context: problem.context ?? {} } }));
      return true;
    },
  });
  for (const [name, element] of Object.entries({ gate: Gate, usage: Usage, plan: Plan, banner: Banner, pricing: Pricing, offers: Offers })) {
    customElements.define(`tollgate-${name}`, element);
  }
}
