package scenarios_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Law 8: every state can be stored.

// crowded returns a store with fifty add-ons, each paid ahead, and an upgrade that ends them, paid but not yet applied.
func crowded(t *testing.T, table *tap) (story.Store, story.Reply) {
	t.Helper()
	w, s := plainTapped(t, "03-01", table, seatsOn("basic"))
	s.Buy("basic")
	for range 50 {
		s.Pay(s.Post("/billing/addons/"+buyAddon(s, `{"addon": "seat"}`).Text("addon_id")+"/renew", ""))
	}
	upgrade := s.Request("plus")
	w.Finish(upgrade, "success", 0)
	return s, upgrade
}

func TestAnUpgradeThatEndsFiftyAddonsPaidAheadIsApplied(t *testing.T) {
	t.Parallel()
	var table tap
	s, upgrade := crowded(t, &table)
	payments := s.All("/billing/payments", "id")

	// The function dies after the transaction, before any record that overflowed is written out.
	table.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if localstack.TableCall(r) == "PutItem" {
			return nil, io.ErrUnexpectedEOF
		}
		return next.RoundTrip(r)
	})
	verify(s, upgrade).Is(200).Has(`{"status": "activated"}`)
	table.set(nil)

	refundPayment(s, payments[0], false).Has(`{"amount": "5.00", "credit_note_id": null}`)
	s.Subscription().Has(`{"plan.code": "plus", "usage.seats.limit": 5, "credit": "495.00"}`)
	if renews := s.All("/billing/my-addons", "renews"); !slices.Equal(renews, slices.Repeat([]string{"false"}, 50)) {
		t.Errorf("whether the add-ons renew: %q", renews)
	}
	s.Kept("515.00")
}

func TestHundredsOfRenewalsThatCreditPaysAreSettledByOneCall(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", monthly("0.50", "100.00"), func(d *catalog.Document) { d.Plans[0].Prices[0].Every = period.Every{N: 1, Unit: period.Days} })
	s.Buy("plus")
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "price": "monthly", "when": "now"}`).Has(`{"subscription.credit": "99.50"}`)
	w.Jump("07-01")
	s.Consume("calls", 1).Is(200)
	s.Subscription().Has(`{"status": "active", "paid_through": "07-02", "credit": "38.50"}`)
	s.Kept("100.00")
}

func TestAChangeOfHundredsOfNumbersFitsAnExpression(t *testing.T) {
	t.Parallel()
	var table tap
	_, s := plainTapped(t, "03-01", &table, func(d *catalog.Document) {
		for i := range 498 {
			code := catalog.FeatureCode(fmt.Sprint("n", i))
			d.Features = append(d.Features, catalog.Feature{Code: code, Type: catalog.Number})
			d.Plans[1].Features[code] = catalog.Limit(int64(i + 1))
		}
	})
	s.Buy("basic")
	s.Consume("calls", 7).Is(200)
	table.set(withinLimits(t))
	upgradeTo(s, "plus").Has(`{"subscription.usage.calls": {"current": 7, "limit": 5000}}`)
}

func TestConfigsThatCouldNotBeStoredAreRefusedBeforePayment(t *testing.T) {
	t.Parallel()
	config := catalog.Config{}
	_, s := plain(t, "03-01", func(d *catalog.Document) {
		for i := range 10 {
			field := catalog.ConfigField{Code: fmt.Sprint("f", i)}
			d.Addons[0].Config, config[field.Code] = append(d.Addons[0].Config, field), strings.Repeat("<", 500)
		}
	})
	s.Buy("basic")
	order, err := json.Marshal(map[string]catalog.Config{"config": config})
	must(t, err)
	body := `{"addon": "seat", ` + string(order[1:])
	for range 3 {
		buyAddon(s, body).Has(`{"status": "activated"}`)
	}
	s.Post("/billing/addons/purchase", body).Refused(400, "INVALID_REQUEST", "100000 bytes")
}

func TestOverridesThatCouldNotBeStoredAreRefused(t *testing.T) {
	t.Parallel()
	lists := map[catalog.FeatureCode][]string{}
	_, s := plain(t, "03-01", func(d *catalog.Document) {
		for i := range 4 {
			code := catalog.FeatureCode(fmt.Sprint("list", i))
			d.Features = append(d.Features, catalog.Feature{Code: code, Type: catalog.List})
			for n := range 200 {
				lists[code] = append(lists[code], fmt.Sprintf("v%0127d", n))
			}
		}
	})
	s.Buy("basic")
	features, err := json.Marshal(lists)
	must(t, err)
	s.Admin.Put("/subscription/overrides", `{"features": %s}`, features).Refused(400, "INVALID_REQUEST", "100000 bytes")
}
