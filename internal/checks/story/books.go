package story

import (
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// All follows a list's cursor to its end, and returns the value at a path in each item.
func (c Client) All(list, path string) (all []string) {
	c.t.Helper()
	for cursor := ""; ; {
		page := c.Get(list + "?limit=100&cursor=" + cursor)
		all = append(all, page.Column(path)...)
		if cursor = page.Text("next_cursor"); cursor == "" {
			return all
		}
	}
}

// Kept checks what the gateways took less what they gave back, and that the books agree: it must equal
// invoices less credit notes plus credit. The store is the only one that paid, and only in the first module.
func (s Store) Kept(want string) {
	s.t.Helper()
	subscription := s.Admin.Get("/subscription").Is(http.StatusOK)
	sum := func(amounts ...string) money.Money {
		currency := money.Currency(subscription.Text("currency"))
		total := money.FromMinor(0, currency)
		for _, text := range amounts {
			amount, err := money.Parse(money.Decimal(text), currency)
			if err != nil {
				s.t.Fatal(err)
			}
			total = total.Add(amount)
		}
		return total
	}
	kept, charges, refunds := sum(), s.world.Sandbox.Charges(), s.world.Sandbox.Refunds()
	for _, charge := range charges {
		kept = kept.Add(charge.Amount)
	}
	for _, refund := range refunds {
		kept = kept.Sub(refund.Amount)
	}
	if kept != sum(want) {
		s.t.Fatalf("the gateways kept %s, want %s: they took %v and gave back %v", kept, want, charges, refunds)
	}
	invoices, notes, credit := s.Admin.All("/invoices", "total"), s.Admin.All("/credit-notes", "total"), subscription.Text("credit")
	if sum(invoices...).Sub(sum(notes...)).Add(sum(credit)) != kept {
		s.t.Fatalf("the gateways kept %s, but the invoices are %q, the credit notes %q and the credit %s", kept, invoices, notes, credit)
	}
}
