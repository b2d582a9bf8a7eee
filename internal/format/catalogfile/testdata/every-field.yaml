currency: KWD
providers: [stripe, qicard]
brand: {name: {en: Souq, ar: سوق}, logo_url: "https://example.com/logo.png", color: "#0f766e", sales_url: "https://example.com/sales"}
seller:
  name: "Souq & Sons: \"the best\""
  address: |
    1 Example Street
    Kuwait City
  tax_id: "007"
tax: {name: VAT, percent: 8.875, inclusive: true}
capacity: {stores: 1000, subscriptions: 900, features: {orders: 1000000}}
modules:
  - {code: main, name: Shop, description: The shop, signup: {trial: pro}, upgrade: prorate, grace_days: 3, fallback_plan: free}
  - {code: mail, signup: {plan: mail_free}}
features:
  - {code: orders, name: Orders, description: Orders placed, category: sales, type: quota, resets: month}
  - {code: channels, type: list}
  - {code: api, type: flag, active: false}
  - {code: senders, module: mail, type: count}
actions:
  - {code: order, module: main, name: Order, description: Place an order, requires: [api], consumes: {orders: 2}}
plans:
  - code: free
    public: false
    prices: [{code: monthly, amount: 0, every: 1 month}]
    features: {orders: 0, api: false, channels: []}
  - code: pro
    name: "2024"
    description: {en: For shops, pt-BR: Para lojas}
    tier: 1
    extends: free
    trial_days: 14
    prices: [{code: monthly, amount: 1.250, every: 30 days}]
    includes: {domain: 1}
    features: {orders: unlimited, api: true, channels: ["no", "a, b", "1e3"]}
  - {code: old, tier: 2, active: false, contact_sales: true}
  - {code: mail_free, module: mail, prices: [{code: yearly, amount: "0", every: 1 year}]}
addons:
  - code: domain
    module: main
    name: Domain
    description: Your own address
    category: web
    amount: "5"
    every: 1 year
    plans: [pro]
    grants: {orders: 10}
    config: [{code: host, name: Host, type: hostname, unique: true}]
    needs_setup: true
    active: true
coupons:
  - {code: HALF, percent_off: 50, payments: 3, max_redemptions: 10, expires_at: 2030-01-31}
  - {code: FIVE, amount_off: 5, expires_at: "2030-01-31T18:00:00+03:00"}
