# What every world sells. Each adds its own currency, module and tax.
providers: [stripe]

features:
  - {code: orders, type: quota, resets: period}
  - {code: exports, type: quota, resets: month}
  - {code: seats, type: count}
  - {code: ssl, type: flag}

plans:
  - code: free
    tier: 0
    prices: [{code: monthly, amount: "0", every: 1 month}]
    features: {orders: 10, exports: 1, seats: 1}
  - code: basic
    tier: 1
    trial_days: 14
    prices: [{code: monthly, amount: "10", every: 1 month}, {code: yearly, amount: "100", every: 1 year}]
    features: {orders: 100, exports: 10, seats: 2}
  - code: plus
    tier: 2
    trial_days: 14
    prices: [{code: monthly, amount: "20", every: 1 month}, {code: yearly, amount: "200", every: 1 year}]
    features: {orders: 1000, exports: 100, seats: 5}
  - code: max
    tier: 3
    prices: [{code: monthly, amount: "49", every: 1 month}]
    includes: {seat: 1}
    features: {orders: 10000, exports: 1000, seats: 10, ssl: true}
  - code: private
    tier: 4
    public: false
    features: {orders: 100000, exports: 10000, seats: 100, ssl: true}

addons:
  - {code: order_pack, amount: "4", grants: {orders: 50}}
  - {code: export_pack, amount: "3", grants: {exports: 20}}
  - {code: boost, amount: "6", every: 1 month, plans: [basic, plus], grants: {orders: 200}}
  - {code: seat, amount: "5", every: 1 month, plans: [basic, plus, max], grants: {seats: 1}}
  - {code: ssl, amount: "7", every: 1 month, grants: {ssl: true}}

coupons:
  - {code: HALF, percent_off: 50, payments: 2}
  - {code: FREE, percent_off: 100, payments: 3}
  - {code: ONCE, amount_off: "9.80", max_redemptions: 1}
