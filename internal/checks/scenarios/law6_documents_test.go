package scenarios_test

import (
	"maps"
	"strconv"
	"testing"
)

// Law 6: documents are final.

func TestACreditNoteNamesTheBuyerOfItsInvoice(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	s.Put("/billing/details", `{"name": "Old Ltd", "address": "1 Old Street", "tax_id": "GB1"}`).Is(200)
	s.Buy("basic")
	s.Put("/billing/details", `{"name": "New Ltd", "address": "2 New Street", "tax_id": "GB2"}`).Is(200)
	refund(s, "null", false).Is(200)
	s.Get("/billing/credit-notes").Has(`{"items": [{"buyer": {"name": "Old Ltd", "address": "1 Old Street", "tax_id": "GB1"}}]}`)
}

func TestTheNotesOfAnInvoiceNeverExceedIt(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", monthly("10.00", "100.00"))
	payment := s.Buy("plus").Text("payment_id")
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "when": "now"}`).Has(`{"subscription.credit": "90.00"}`)
	w.Advance("04-01")
	s.Subscription().Has(`{"credit": "80.00"}`)
	refundPayment(s, payment, false).Has(`{"amount": "100.00"}`)

	sums := func(list, by string) map[string]float64 {
		documents, totals := s.Get(list), map[string]float64{}
		for i, number := range documents.Column(by) {
			total, err := strconv.ParseFloat(documents.Column("total")[i], 64)
			must(t, err)
			totals[number] += total
		}
		maps.DeleteFunc(totals, func(_ string, total float64) bool { return total == 0 })
		return totals
	}
	if invoices, notes := sums("/billing/invoices", "number"), sums("/billing/credit-notes", "corrects"); len(invoices) != 2 || !maps.Equal(invoices, notes) {
		t.Errorf("the invoices are %v, and the notes against each %v; want 100 and 10 in both", invoices, notes)
	}
	s.Kept("0.00")
}

func TestAClosedMonthGainsNoDocument(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "02-15", seatsOn("plus"))
	s.Buy("plus")
	w.Jump("03-10")
	buyAddon(s, `{"addon": "seat"}`)
	s.Post("/subscription/change-plan", `{"plan": "basic"}`).Has(`{"subscription.scheduled_change.at": "03-15"}`)
	s.Buy("basic")

	w.Jump("04-02")
	march := func() string { return string(w.Admin.Get("/invoices.csv?from=2027-03-01&to=2027-03-31").Is(200).Body) }
	closed := march()
	w.Advance("04-02")
	if now := march(); now != closed {
		t.Errorf("March was\n%s\nand is now\n%s", closed, now)
	}
	s.Get("/billing/credit-notes").Has(`{"items": [{"issued_at": "04-02", "total": "4.19"}]}`) // 26 of 31 days
}

func TestACreditNoteNamesWhatItsInvoiceSold(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	s.Buy("plus")
	s.Post("/subscription/change-plan", `{"plan": "basic"}`).Has(`{"outcome": "scheduled"}`)
	s.Buy("basic")
	s.Admin.Post("/subscription/change-plan", `{"plan": "free", "when": "now"}`).Is(200)
	s.Get("/billing/credit-notes").Lists("lines.0.code", "basic", "plus")
}
