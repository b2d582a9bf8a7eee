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

func (v *visit) details() error {
	languages := []kit.Option{{Value: string(catalog.English), Label: "English"}, {Value: string(locale.Arabic), Label: "العربية"}}
	// A tag such as ar-IQ that the host set must survive an edit of something else.
	switch own := v.Account.Language; own.Base() {
	case "":
	case catalog.English:
		languages[0].Value = string(own)
	case locale.Arabic:
		languages[1].Value = string(own)
	default:
		languages = append(languages, kit.Option{Value: string(own), Label: string(own)})
	}
	return v.Render("details", v.T("details.title"), struct {
		*visit
		Languages []kit.Option
		Language  catalog.Language
	}{v, languages, cmp.Or(v.Account.Language, catalog.English)})
}

func (v *visit) saveDetails() error {
	var faults []fault.Field
	text := func(name string, longest int) string {
		value := v.Value(name)
		control := func(r rune) bool { return unicode.IsControl(r) && (r != '\n' || name != "address") }
		if utf8.RuneCountInString(value) > longest || strings.ContainsFunc(value, control) {
			faults = append(faults, fault.Field{Location: name, Message: "must be plain text of at most " + v.L.Number(int64(longest)) + " characters"})
		}
		return value
	}
	contact := account.Contact{Name: text("name", 200), Email: v.Value("email"), Language: catalog.Language(v.Value("language"))}
	address, taxID := text("address", 500), text("tax_id", 50)
	if len(faults) > 0 {
		return v.refuse(fault.InvalidFields(faults...), (*visit).details)
	}
	_, err := v.billing.Directory.EditDetails(v.Context(), v.target.Account, func(d *account.Details) {
		d.Contact, d.Address, d.TaxID = contact, address, taxID
	})
	if err != nil {
		return v.refuse(err, (*visit).details)
	}
	if contact.Language != cmp.Or(v.Account.Language, catalog.English) {
		v.Speak(contact.Language)
	}
	return v.Done(v.To("details"), v.T("done.saved"))
}

func (v *visit) saveCard() error {
	request, err := v.billing.SetUpPayment(v.Context(), v.target, v.Call(), "")
	return v.pay(request, err, (*visit).details)
}

func (v *visit) manageCard() error {
	link, err := v.billing.CardPortal(v.Context(), v.target, v.billing.Links.PublicURL+v.To("details"))
	if err != nil {
		return v.refuse(err, (*visit).details)
	}
	return v.Leave(link)
}
