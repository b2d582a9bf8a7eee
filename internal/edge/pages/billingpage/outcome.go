package billingpage

import (
	"net/http"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// A page that is still waiting looks again by itself, for about a minute.
const (
	mostChecks    = 15
	checkInterval = 4
)

func returnPath(id ident.RequestID) string {
	return kit.Path(root+"/return", "upgrade_request", string(id))
}

// paymentReturn is where a gateway sends the payer, who has no session if the payment was started through
// the API or finished on another device. Such a reader is told how it ended, and nothing else.
func (p pages) paymentReturn(base *kit.Request) error {
	id := ident.RequestID(base.Value("upgrade_request"))
	if id == "" {
		return base.Redirect(root)
	} else if !ident.Valid(id) {
		return fault.New(fault.NotFound, "There is no such upgrade request.")
	}
	request, err := p.billing.Records.Request(base.Context(), id)
	if err != nil {
		return err
	}
	verified, err := p.billing.Verify(base.Context(), request.Account, id)
	if code := fault.CodeOf(err); err == nil {
		request = verified
	} else if code != fault.GatewayError && code != fault.PaymentsNotConfigured {
		return err
	}
	var r *storeRequest
	if base.SignedIn() {
		owner, err := p.billing.Directory.AccountOf(base.Context(), base.Principal.Store)
		if err == nil && owner == request.Account {
			r, err = p.open(base, request.Module)
		}
		if err != nil {
			return err
		}
	}
	notice := outcomeOf(base, request)
	if r != nil {
		r.personalize(&notice, request)
	}
	return base.Notice(http.StatusOK, notice)
}

func outcomeOf(r *kit.Request, request subscription.Request) kit.Notice {
	say := func(tone kit.Tone, icon, id string) kit.Notice {
		return kit.Notice{Tone: tone, Icon: icon, Title: r.T(id + ".title"), Text: r.T(id + ".text")}
	}
	switch card := request.Quote.Kind == subscription.KindPaymentMethod; {
	case request.Status == subscription.RequestActivated && card:
		return say(kit.Good, "check", "outcome.card")
	case request.Status == subscription.RequestActivated && request.Quote.Amount.IsZero():
		return say(kit.Good, "check", "outcome.free")
	case request.Status == subscription.RequestActivated:
		return say(kit.Good, "check", "outcome.paid")
	case request.Status == subscription.RequestCredited:
		return say(kit.Info, "info", "outcome.credited")
	case request.Mismatched:
		return say(kit.Warning, "alert", "outcome.mismatched")
	case request.Status == subscription.RequestFailed && card:
		return say(kit.Bad, "close", "outcome.no_card")
	case request.Status == subscription.RequestFailed:
		return say(kit.Bad, "close", "outcome.failed")
	}
	if checks, _ := strconv.Atoi(r.Value("checks")); checks < mostChecks {
		r.RefreshAfter(checkInterval, returnPath(request.ID)+"&checks="+strconv.Itoa(max(checks, 0)+1))
	}
	notice := say(kit.Warning, "clock", "outcome.waiting")
	notice.Actions = []kit.Link{{Label: r.T("outcome.check"), URL: returnPath(request.ID)}}
	return notice
}

// personalize adds what was bought and where to go next, for a reader of the same account.
func (r *storeRequest) personalize(n *kit.Notice, request subscription.Request) {
	quote := request.Quote
	again := r.To("details")
	switch quote.Kind {
	case subscription.KindPlan, subscription.KindRenewal:
		p := purchase{Order: subscription.Order{Plan: quote.Choice.Plan, Price: quote.Choice.Price.Code}, renewal: quote.Kind == subscription.KindRenewal}
		if again = p.address(); request.Status == subscription.RequestActivated && r.State.HasOwnPlan() {
			n.Text = r.T("outcome.plan", "Plan", r.planName(quote.Choice.Plan), "Date", r.State.PaidThrough())
		}
	case subscription.KindAddon:
		addon, _ := r.Catalog.Addon(quote.Addon.Code)
		if again = r.To("addons"); request.Status == subscription.RequestActivated {
			id := "outcome.addon"
			if addon.NeedsSetup && quote.Addon.Renews == "" {
				id = "outcome.addon_setup"
			}
			n.Text = r.T(id, "Name", r.nameWithQuantity(addon.Name, quote.Addon.Quantity))
		}
	case subscription.KindPaymentMethod:
	}
	add := func(label, url string) {
		if url != "" {
			n.Actions = append(n.Actions, kit.Link{Label: r.T(label), URL: url})
		}
	}
	switch {
	case request.Applied():
		add("nav.exit", r.hostURL(r.Request))
	case request.Mismatched || !r.Can(auth.StoreUpgrade):
	case request.Status == subscription.RequestFailed:
		add("outcome.retry", again)
	default:
		add("outcome.reopen", request.URL)
	}
	add("web.home", r.To(""))
}
