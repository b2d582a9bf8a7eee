package scenarios_test

import "testing"

func TestACustomerChurnsOnce(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-05")
	s.Buy("basic")
	s.Post("/subscription/cancel", "").Is(200)
	w.Advance("04-10")
	w.Admin.Get("/stats").Has(`{"churn.count": 1}`)
	w.Advance("08-10")
	upgradeTo(s, "free")
	w.Admin.Get("/stats").Has(`{"churn.count": 0, "with_access": 1}`)
}

func TestOnlyMoneyMakesAnAccountPayingOrConverted(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", withCoupon(t, `{"code": "FREE", "percent_off": "100"}`), withTrial)
	s.Post("/subscription/trial", `{"plan": "basic"}`).Is(201)
	w.Jump("03-05")
	s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "FREE"}`).Is(201).Has(`{"status": "activated"}`)
	w.Admin.Get("/stats").Has(`{"with_access": 1, "paying": 0, "conversion": {"count": 0, "of": 1}}`)
	s.Buy("basic")
	w.Admin.Get("/stats").Has(`{"paying": 1, "conversion": {"count": 1, "of": 1}}`)
}
