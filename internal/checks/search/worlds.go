package search

import "strings"

const (
	prorating  = "upgrade: prorate, grace_days: 3"
	restarting = "upgrade: restart, grace_days: 0"
	fallback   = ", fallback_plan: free"
)

// Worlds split the commands by theme, so that each can be searched deeply. They overlap where features meet.
var Worlds = []World{
	{
		Name: "boundaries", Module: prorating + fallback,
		Starts: []string{"trial basic; save-card", "buy basic; wait 10d; addon seat"},
		Alphabet: `wait before; wait boundary; wait after; wait late; sleep before; sleep boundary; sleep after; sleep late;
			buy basic; change plus; cancel; cards failed`,
	},
	{
		Name: "prorate", Module: prorating,
		Starts: []string{"", "buy basic price=yearly; wait 10d"},
		Alphabet: `buy basic; buy plus price=yearly; change plus price=monthly; change max; change basic; withdraw; cancel; reactivate;
			wait 10d; wait end; sleep boundary`,
	},
	{
		Name: "restart", Module: restarting + fallback, ByLink: true,
		Starts: []string{"change free", "buy basic price=yearly; wait 45d"},
		Alphabet: `buy basic; change plus; change max; change free; addon order_pack; use orders; refund last end; refund previous half;
			wait 10d; wait end`,
	},
	{
		Name: "reversals", Module: prorating,
		Starts: []string{"buy basic price=yearly; wait 10d", "buy plus; wait 10d"},
		Alphabet: `buy plus; change max; move basic; addon seat; refund last end; refund last half end; refund previous; refund last half;
			chargeback last; chargeback previous; wait boundary`,
	},
	{
		Name: "slow-refunds", Module: prorating,
		Starts: []string{"slow-refunds; buy plus; wait 10d", "slow-refunds; buy basic; wait 10d; change plus; refund last end"},
		Alphabet: `slow-refunds; refund last end; refund last half; end-refund succeeded; end-refund failed; change max; move basic; buy plus; chargeback last;
			wait boundary`,
	},
	{
		Name: "tax", Module: prorating, Tax: "percent: 20",
		Starts: []string{"", "buy basic price=yearly; wait 10d"},
		Alphabet: `buy basic; change plus; change max; move basic; tax reverse_charge; tax standard; rename Other; refund last half; refund last end;
			wait 10d`,
	},
	{
		Name: "inclusive", Module: restarting, Tax: "percent: 17, inclusive: true",
		Starts:   []string{"tax exempt; buy basic price=yearly"},
		Alphabet: `buy basic; change plus; change max coupon=HALF; move basic; addon seat; tax exempt; tax standard; refund previous; chargeback last; wait 10d`,
	},
	{
		Name: "dinars", Module: prorating, Currency: "KWD", Tax: "percent: 5",
		Starts:   []string{"buy basic"},
		Alphabet: `buy basic coupon=HALF; change plus; change max; move basic; addon boost; refund last half; tax exempt; wait 10d; wait boundary`,
	},
	{
		Name: "coupons", Module: prorating, Emails: true,
		Starts: []string{"", "buy basic; wait 10d"},
		Alphabet: `buy basic; buy basic coupon=FREE; buy basic price=yearly coupon=HALF; change plus; change plus coupon=HALF;
			change plus later coupon=ONCE; withdraw; move basic; wait 10d; wait end`,
	},
	{
		Name: "favors", Module: prorating,
		Starts:   []string{"buy basic coupon=HALF"},
		Alphabet: `move plus waived; move basic; move free; extend by days=40; assign plus days=30 amount=15; buy plus; change max; wait boundary; sleep late`,
	},
	{
		Name: "lengths", Module: restarting,
		Starts:   []string{"buy basic coupon=HALF; wait 29d"},
		Alphabet: `change plus; change max; change plus price=yearly; change basic price=yearly; buy basic; move plus price=yearly waived; wait 29d; refund last end`,
	},
	{
		Name: "undoing", Module: prorating,
		Starts:   []string{"move plus amount=30; wait 10d"},
		Alphabet: `change max; change max coupon=HALF; change plus later; move basic later; cancel; refund last end; chargeback previous; sleep late; wait late`,
	},
	{
		Name: "agreements", Module: prorating,
		Starts:   []string{"assign plus days=30 amount=15; buy plus unpaid"},
		Alphabet: `pay; buy plus; revoke; assign plus days=14; move plus amount=30; move plus later amount=30; cancel; wait end`,
	},
	{
		Name: "lapses", Module: restarting + fallback,
		Starts:   []string{"buy basic"},
		Alphabet: `buy basic; move plus later; assign private days=30 amount=0; cancel; reactivate; refund last half end; chargeback last; sleep late; sweep`,
	},
	{
		Name: "addons", Module: prorating,
		Starts: []string{"trial basic", "buy basic; wait 29d"},
		Alphabet: `addon ssl; addon seat units=2; renew-addon seat; cancel-addon seat; change max; cancel; reactivate; revoke; remove-addon seat;
			wait boundary; wait late`,
	},
	{
		Name: "addons-fallback", Module: restarting + fallback,
		Starts: []string{"buy plus; wait 10d; addon seat"},
		Alphabet: `addon ssl saved; addon ssl units=3; give-addon seat; change free; change basic; cancel; cards failed; chargeback last; buy plus;
			wait boundary; sleep late`,
	},
	{
		Name: "quotas", Module: prorating + fallback,
		Starts: []string{"buy basic", "buy basic price=yearly"},
		Alphabet: `addon boost; addon order_pack; addon export_pack; use orders; use orders units=900; change plus; change max; extend by days=1;
			wait 10d; wait boundary`,
	},
	{
		Name: "charges", Module: prorating,
		Starts: []string{"buy basic; wait 29d; addon seat; wait 10d", "buy basic; cards failed; wait boundary"},
		Alphabet: `cards processing; cards failed; cards succeeded; conclude succeeded; conclude failed; buy basic; change plus; cancel;
			wait boundary; wait 2d`,
	},
	{
		Name: "pages", Module: prorating, ByLink: true, Emails: true,
		Starts: []string{"buy basic; wait 10d"},
		Alphabet: `buy basic unpaid; change plus unpaid; change plus price=yearly unpaid; addon boost unpaid; pay; change max; cancel; refund last end;
			wait 10d; wait boundary`,
	},
	{
		Name: "gifts", Module: prorating,
		Starts: []string{"", "buy basic price=yearly; wait 10d"},
		Alphabet: `assign plus days=14; assign private days=30 amount=0; assign plus days=30 amount=15; change private; change max; buy plus;
			extend by days=40; revoke; cancel; wait end`,
	},
	{
		Name: "terms", Module: prorating, ByLink: true,
		Starts: []string{"buy basic"},
		Alphabet: `move plus waived; move plus later; move basic later amount=50; withdraw; change free; buy basic; cancel; reactivate;
			wait before; wait after`,
	},
	{
		Name: "edits", Module: restarting, Emails: true,
		Starts: []string{"trial basic; save-card", "buy basic; cards failed"},
		Alphabet: `reprice basic amount=6; reprice basic amount=15; migrate basic; retire basic; buy basic; change plus later;
			wait end; sleep end; sweep`,
	},
	{
		Name: "policies", Module: prorating + fallback, Tax: "percent: 20",
		Starts:   []string{"buy basic; wait 10d"},
		Alphabet: `grace 7; tax-rate 10; remove-card; save-card; change plus; chargeback last; win-dispute; wait boundary; sleep after; sweep`,
	},
	{
		Name: "free", Module: prorating,
		Starts:   []string{"change free"},
		Alphabet: `reprice free amount=5; migrate free; save-card; buy basic; change free; move free; addon ssl; use orders; wait boundary; sleep late`,
	},
	{
		Name: "features", Module: prorating,
		Starts:   []string{"buy basic price=yearly"},
		Alphabet: `addon boost; addon order_pack; addon ssl; switch-off ssl; monthly orders; cards failed; change plus price=monthly; wait boundary`,
	},
	{
		Name: "by-hand", Module: restarting, ByLink: true, Emails: true,
		Starts:   []string{"trial basic", "buy plus; addon seat"},
		Alphabet: `change plus coupon=HALF; buy plus; move basic; addon boost; assign max days=3; wait end; wait 1d`,
	},
	{
		Name: "detours", Module: prorating,
		Starts: []string{"buy basic; addon boost; use orders", "buy basic coupon=HALF; wait 29d"},
		Alphabet: `assign max days=3; assign private days=30 amount=0; buy max; change plus price=yearly; remove-addon boost; addon order_pack; cancel;
			refund last end; wait boundary`,
	},
	{
		Name: "crowd", Module: prorating, Large: true,
		Starts:   []string{"buy basic; " + strings.Repeat("addon boost; renew-addon boost; ", 50)},
		Alphabet: `change max; cancel; chargeback last; wait late`,
	},
}
