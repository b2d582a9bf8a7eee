package billingpage

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

func (r *storeRequest) details() error {
	languages := []kit.Option{{Value: string(catalog.English), Label: "English"}, {Value: string(locale.Arabic), Label: "العربية"}}
	// A tag such as ar-IQ that the host set must survive an edit of something else.
	switch own := r.Account.Language; own.Base() {
	case "":
	case catalog.English:
		languages[0].Value = string(own)
	case locale.Arabic:
		languages[1].Value = string(own)
	default:
		languages = append(languages, kit.Option{Value: string(own), Label: string(own)})
	}
	return r.Render("details", r.T("details.title"), struct {
		*storeRequest
		Languages []kit.Option
		Language  catalog.Language
	}{r, languages, cmp.Or(r.Account.Language, catalog.English)})
}

func (r *storeRequest) saveDetails() error {
	var faults []fault.Field
	text := func(name string, longest int) string {
		value := r.Value(name)
		control := func(r rune) bool { return unicode.IsControl(r) && (r != '\n' || name != "address") }
		if utf8.RuneCountInString(value) > longest || strings.ContainsFunc(value, control) {
			faults = append(faults, fault.Field{Location: name, Message: "must be plain text of at most " + r.L.Number(int64(longest)) + " characters"})
		}
		return value
	}
	contact := account.Contact{Name: text("name", 200), Email: r.Value("email"), Language: catalog.Language(r.Value("language"))}
	address, taxID := text("address", 500), text("tax_id", 50)
	if len(faults) > 0 {
		return r.refuse(fault.InvalidFields(faults...), (*storeRequest).details)
	}
	_, err := r.billing.Directory.EditDetails(r.Context(), r.target.Account, func(d *account.Details) {
		d.Contact, d.Address, d.TaxID = contact, address, taxID
	})
	if err != nil {
		return r.refuse(err, (*storeRequest).details)
	}
	if contact.Language != cmp.Or(r.Account.Language, catalog.English) {
		r.ResetLanguage(contact.Language)
	}
	return r.Done(r.To("details"), r.T("done.saved"))
}

func (r *storeRequest) saveCard() error {
	request, err := r.billing.SetUpPayment(r.Context(), r.target, r.Call(), "")
	return r.pay(request, err, (*storeRequest).details)
}

func (r *storeRequest) manageCard() error {
	link, err := r.billing.CardPortal(r.Context(), r.target, r.billing.Links.PublicURL+r.To("details"))
	if err != nil {
		return r.refuse(err, (*storeRequest).details)
	}
	return r.RedirectToGateway(link)
}

func (r *storeRequest) removeCard() error {
	if _, err := r.billing.RemoveCard(r.Context(), r.target, r.Call()); err != nil {
		return r.refuse(err, (*storeRequest).details)
	}
	return r.Done(r.To("details"), r.T("done.card_removed"))
}

// ConsentProvider is the gateway that saves a card only if the store ticks a box here; empty if there is none.
func (r *storeRequest) ConsentProvider() catalog.Provider {
	return r.billing.ConsentProvider(r.Context(), r.Catalog)
}

// RemovesCard reports whether the saved card is removed here, since its gateway has no page for that.
func (r *storeRequest) RemovesCard() bool {
	hosted, _ := r.billing.CardProvider(r.Context(), r.Catalog)
	return r.State.HasAnyCard() && r.State.Wallet.Provider != hosted
}
