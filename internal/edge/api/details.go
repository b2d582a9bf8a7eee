package api

import (
	"cmp"
	"context"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

// BillingDetails is the body that replaces an account's billing details. It takes all that a GET gives.
type BillingDetails struct {
	Name      string            `json:"name,omitempty" maxLength:"200"`
	Address   string            `json:"address,omitempty" maxLength:"500"`
	TaxID     string            `json:"tax_id,omitempty" maxLength:"50"`
	Email     string            `json:"email,omitempty" maxLength:"254"`
	Language  catalog.Language  `json:"language,omitempty" example:"en"`
	TaxStatus invoice.TaxStatus `json:"tax_status,omitempty" readOnly:"true" doc:"It can be sent back as it was read. Only an admin changes it, by its own route."`
}

// Replace stores the details.
func (b BillingDetails) Replace(ctx context.Context, in *directory.Directory, owner ident.Account) (view.Details, error) {
	var refused error
	details, err := in.EditDetails(ctx, owner, func(d *account.Details) {
		refused = nil
		if held := cmp.Or(d.TaxStatus, invoice.Standard); b.TaxStatus != "" && b.TaxStatus != held {
			refused = fault.Invalid("tax_status", "is %s, and cannot be changed here; an admin sets it with PUT …/tax-status", held)
			return
		}
		d.Contact, d.Address, d.TaxID = account.Contact{Name: b.Name, Email: b.Email, Language: b.Language}, b.Address, b.TaxID
	})
	return view.DetailsOf(details), cmp.Or(err, refused)
}
