package billingpage

import (
	"cmp"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// reviewOrConfirm acts only on an order that the reader has seen priced; any other is shown first.
func (r *storeRequest) reviewOrConfirm() error {
	shown := r.purchase()
	chosen := shown
	chosen.Price, chosen.When, chosen.Coupon = catalog.PriceCode(r.Value("price")), subscription.When(r.Value("when")), catalog.CouponCode(r.Value("coupon"))
	confirmed := r.PostForm.Has("confirm")
	if confirmed && string(chosen.Coupon) == r.Value("refused_coupon") {
		chosen.Coupon = shown.Coupon
	}
	if !confirmed || chosen != shown {
		return r.Redirect(chosen.address())
	}
	if err := r.Principal.Require(auth.StoreUpgrade); err != nil {
		return err
	}
	if more, err := r.costsMore(shown); err != nil {
		return r.refuse(err, (*storeRequest).checkout)
	} else if more {
		return r.showCheckout(checkout{Repriced: true})
	}
	if r.PostForm.Has("hosted") {
		request, err := r.billing.BuyPlan(r.Context(), r.target, r.Call(), shown.Order, r.planPaymentOptions())
		return r.pay(request, err, (*storeRequest).checkout)
	}
	changed, err := r.billing.ChangePlan(r.Context(), r.target, r.Call(), shown.Order, r.planPaymentOptions())
	switch {
	case err != nil:
		return r.refuse(err, (*storeRequest).checkout)
	case changed.Request != nil:
		return r.pay(*changed.Request, nil, nil)
	case changed.Outcome == billing.Scheduled:
		return r.Done(r.To(""), r.T("done.scheduled"))
	default:
		return r.Done(r.To(""), r.T("done.changed", "Plan", r.planName(shown.Plan)))
	}
}

// costsMore reports whether the order now costs more than the page said, as after a new period or price.
// A form that was sent before is let through, since its key answers for it.
func (r *storeRequest) costsMore(p purchase) (bool, error) {
	agreed, err := money.Parse(money.Decimal(r.Value("amount")), r.State.Currency)
	if err != nil {
		return false, fault.Invalid("amount", "%v", err)
	}
	preview, refusal := r.preview(p)
	if refusal == nil && !agreed.Less(preview.Quote.Amount) {
		return false, nil
	}
	receipt, err := r.billing.Ledger.Table.CommandReceipt(r.Context(), r.target.Account, r.Call().Key)
	if err != nil || r.State.Now().Before(receipt.ExpiresAt) {
		return false, err
	}
	return refusal == nil, refusal
}

func (r *storeRequest) paymentOptions() billing.PaymentOptions {
	return billing.PaymentOptions{Provider: catalog.Provider(r.Value("provider"))}
}

// planPaymentOptions count the box only for the gateway that it names.
func (r *storeRequest) planPaymentOptions() billing.PaymentOptions {
	options := r.paymentOptions()
	asking := r.ConsentProvider()
	options.SaveCard = r.Value("save_card") != "" && asking != "" && cmp.Or(options.Provider, r.Catalog.Providers[0]) == asking
	return options
}

// pay sends the reader to the gateway's page, or to the outcome if there is none to pay on.
func (r *storeRequest) pay(request subscription.Request, err error, page func(*storeRequest) error) error {
	switch {
	case err != nil:
		return r.refuse(err, page)
	case request.Status == subscription.RequestPending && request.URL != "":
		return r.RedirectToGateway(request.URL)
	default:
		return r.Redirect(returnPath(request.ID))
	}
}
