package scenarios_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestInvoicesAreNumberedWithoutGapsAndNeverChange(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Put("/billing/details", `{"name": "Café Жук", "address": "2 Rue Neuve\nParis", "tax_id": "FR123", "email": "pay@example.com"}`).Is(200)
	s.Put("/billing/details", `{"email": "a@example.com\r\nBcc: b@example.com"}`).Refused(400, "INVALID_REQUEST", "email")
	w.Finish(s.Request("professional"), "failure", 1)
	s.Buy("professional")
	first := s.Get("/billing/invoices/" + s.Get("/billing/payments").Text("items.0.invoice_id")).Has(`{"kind": "invoice", "issued_at": "03-01",
		"seller.tax_id": "LU00000000", "buyer": {"name": "Café Жук", "tax_id": "FR123"}, "net": "84.62", "tax": "14.38", "total": "99.00", "currency": "EUR",
		"lines": [{"description": "Professional", "period_start": "03-01", "period_end": "04-01", "amount": "99.00"}]}`)

	s.Put("/billing/details", `{"name": "Renamed"}`).Has(`{"address": null}`)
	editCatalog(w, func(d *catalog.Document) { d.Tax.Percent = "20" })
	w.Advance("04-01")
	series := strings.TrimSuffix(first.Text("number"), "0001")
	s.Get("/billing/invoices").Lists("number", series+"0002", series+"0001").Has(`{"items.0": {"buyer.name": "Renamed", "tax": "16.50"}, "items.1": %s}`, first.Body)
}

func TestAnInvoiceIsAPageAndAPDF(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	for name, pdf := range map[string]int{"<script>Ünal</script>": 200, "متجر بغداد": 303} {
		s := w.Register(fmt.Sprint("s", pdf), `{"name": %q}`, name)
		s.Buy("starter")
		path := "/billing/invoices/" + s.Get("/billing/invoices").Text("items.0.id")
		page := s.Get(path + "/html").Is(200)
		if escaped := strings.NewReplacer("<", "&lt;", ">", "&gt;").Replace(name); !bytes.Contains(page.Body, []byte(escaped)) || page.Header.Get("Content-Security-Policy") == "" {
			t.Errorf("the page does not show %q as text, or has no policy", name)
		}
		if file := s.Get(path + "/pdf").Is(pdf); bytes.HasPrefix(file.Body, []byte("%PDF-")) != (pdf == 200) {
			t.Errorf("the PDF for %q starts %.10q", name, file.Body)
		}
	}
}

func TestTaxIsRoundedOnceAndSomeBuyersPayNet(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01", story.Edited(func(d *catalog.Document) {
		d.Tax = catalog.Tax{Name: "VAT", Percent: "20"}
		d.Plans[0].Prices[0].Amount, d.Plans[1].Prices[0].Amount = "68.33", "347.49"
	}))
	s := paid(w, "s1", "courses_basic")
	s.Post("/subscription/change-plan", `{"plan": "courses_plus"}`).Is(200)
	s.Get("/billing/invoices").Has(`{"items.0": {"net": "279.16", "tax": "55.83", "total": "334.99",
		"lines": [{"amount": "347.49"}, {"amount": "-68.33"}, {"kind": "tax", "amount": "55.83"}]}}`)

	w = story.Start(t, "marketplace", "03-01")
	for _, status := range []string{"exempt", "reverse_charge"} {
		s := w.Register(status, "")
		s.Admin.Put("/tax-status", `{"status": %q, "tax_id": "DE1"}`, status).Is(200)
		s.Buy("professional").Has(`{"amount": "84.62"}`)
		s.Get("/billing/invoices").Has(`{"items": [{"tax": "0.00", "total": "84.62", "tax_status": %q, "buyer.tax_id": "DE1"}]}`, status)
	}
	s = w.Register("s1", "")
	s.Admin.Put("/tax-status", `{"status": "reverse_charge"}`).Refused(400, "INVALID_REQUEST", "tax_id")
	s.Admin.Put("/tax-status", `{"status": "none"}`).Refused(400, "INVALID_REQUEST", "status")
	s.Put("/billing/details", `{"tax_status": "exempt"}`).Refused(400, "INVALID_REQUEST", "tax_status")
}

func TestAFullCouponNeedsNoGatewayAndLastsOnePayment(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Post("/subscription/upgrade-requests", `{"plan": "courses_basic", "coupon": "welcome"}`).Is(201).Has(`{"status": "activated", "amount": "0.00", "payment_url": null}`)
	s.Subscription().Has(`{"status": "active", "paid_through": "04-01"}`)
	s.Get("/billing/invoices").Has(`{"items": [{"total": "0.00", "lines": [{"amount": "10.00"}, {"kind": "discount", "amount": "-10.00"}]}]}`)
	w.Charged()

	s.Post("/subscription/preview-change", `{"plan": "courses_plus"}`).Has(`{"amount_due": "0.00"}`) // as if Plus had been bought with it
	s.Post("/subscription/upgrade-requests", `{"plan": "signals_basic", "coupon": "WELCOME"}`).Refused(400, "COUPON_INVALID", "already")
	s.Buy("courses_basic").Has(`{"amount": "10.00"}`)
}

func TestACouponRunsForItsPayments(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "courses_basic", "coupon": "HALF3"}`))
	for _, day := range []string{"04-01", "05-01", "06-01"} {
		w.Advance(day)
	}
	w.Charged("5.00", "5.00", "5.00", "10.00")
}

func TestCouponLimitsHoldUnderARace(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01", story.Edited(func(d *catalog.Document) {
		d.Coupons = []catalog.Coupon{
			{Code: "THREE", PercentOff: "100", MaxRedemptions: 3}, {Code: "ONE", AmountOff: "4.00", MaxRedemptions: 1},
			{Code: "OLD", PercentOff: "10", ExpiresAt: story.Time("03-01")}, {Code: "BIG", AmountOff: "50.00", ExpiresAt: story.Time("03-01").Add(time.Second)},
			{Code: "NEARLY", AmountOff: "9.90"},
		}
	}))
	stores := make([]story.Store, 10)
	for i := range stores {
		stores[i] = w.Register(fmt.Sprint("s", i), "")
	}
	buy := func(s story.Store, plan, coupon string) story.Reply {
		return s.Post("/subscription/upgrade-requests", `{"plan": %q, "coupon": %q}`, plan, coupon)
	}
	race(t, len(stores), map[int]int{201: 3, 400: 7}, func(i int) story.Reply { return buy(stores[i], "courses_basic", "THREE") })

	first, second := buy(stores[0], "signals_basic", "ONE"), buy(stores[1], "signals_basic", "ONE")
	stores[0].Pay(first).Has(`{"status": "activated", "amount": "11.00"}`)
	stores[1].Pay(second).Has(`{"status": "credited"}`)
	stores[1].Buy("signals_basic").Has(`{"status": "activated", "amount": "4.00"}`)

	buy(stores[2], "signals_basic", "OLD").Refused(400, "COUPON_INVALID", "expired")
	buy(stores[2], "signals_basic", "NONE").Refused(400, "COUPON_INVALID")
	buy(stores[2], "signals_basic", "BIG").Has(`{"status": "activated", "amount": "0.00"}`)
	buy(w.Register("tiny", ""), "courses_basic", "NEARLY").Has(`{"status": "activated", "amount": "0.00", "lines.2": {"kind": "waived", "amount": "-0.10"}}`)
}

func TestTheInvoicesCSVComesInPartsAndIsSafeToOpen(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"name": "=HYPERLINK(\"x\")"}`)
	s.Buy("professional")
	for _, day := range []string{"04-01", "05-01", "06-01"} {
		w.Advance(day)
	}
	refund(s, `"33.00"`, false).Is(200)

	var whole []byte
	for path := "/api/v1/admin/invoices.csv?from=2027-04-01&to=2027-06-01&limit=2"; path != ""; {
		part := w.Anyone.As(w.AdminKey).Get(path).Is(200)
		whole = append(whole, part.Body...)
		path, _, _ = strings.Cut(strings.TrimPrefix(part.Header.Get("Link"), "<"), ">")
	}
	rows, err := csv.NewReader(bytes.NewReader(whole)).ReadAll()
	if err != nil || len(rows) != 5 || !bytes.Contains(whole, []byte("-33.00")) {
		t.Fatalf("the file has %d rows, want a header, three invoices and a credit note: %v\n%s", len(rows), err, whole)
	}
	for _, cell := range rows[1] {
		if strings.HasPrefix(cell, "=") {
			t.Errorf("the cell %q is a formula", cell)
		}
	}
}
