package localstack

import (
	"context"
	"errors"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

// sampleStore is the one that the sample dashboard starts with.
const sampleStore ident.StoreID = "demo"

// demoStore is a store and how it came to be as it is. A story that a module cannot tell returns errNoStory.
type demoStore struct {
	id       ident.StoreID
	merchant ident.MerchantID
	name     string
	language catalog.Language
	story    func(*demoHistory) error
}

var errNoStory = errors.New("the module does not allow it")

var demoStores = []demoStore{
	{id: sampleStore, name: "Juniper & Co", story: nearLimit},
	{id: "active", name: "Harbor Coffee", story: longStanding},
	{id: "arabic", name: "متجر الياسمين", language: locale.Arabic, story: longStanding},
	{id: "trialing", name: "Paper Kite", story: onTrial},
	{id: "downgrading", name: "North Loop Cycles", story: downgrading},
	{id: "grace", name: "Olive Street Bakery", story: inGrace},
	{id: "past-due", name: "Tidewater Surf", story: pastDue},
	{id: "canceled", name: "Foxglove Florist", story: canceled},
	{id: "expired", name: "Lantern Books", story: expired},
	{id: "pending", name: "Blue Door Ceramics", story: pending},
	{id: "granted", merchant: "atlas", name: "Atlas Outfitters", story: granted},
}

// addDemoStores runs once, on a new table, while the stack is already serving. It gives a store to each
// status that the catalog can lead to. A catalog that a story does not suit still starts.
func (s *Stack) addDemoStores(ctx context.Context) error {
	cat, err := s.App.Catalogs.Current(ctx)
	if err != nil {
		return err
	}
	h := s.newDemoHistory(ctx, cat)
	for _, store := range demoStores {
		for _, module := range cat.Modules {
			h.begin(module, directory.Registration{
				Store: store.id, Merchant: store.merchant,
				Contact: account.Contact{Name: store.name, Email: string(store.id) + "@example.com", Language: store.language},
			})
			if err = store.story(h); !errors.Is(err, errNoStory) {
				break
			}
		}
		if err != nil && !errors.Is(err, errNoStory) {
			s.options.Log.WarnContext(ctx, "a demo store is incomplete", "store", store.id, "error", err)
		}
	}
	return h.catchUp()
}

func nearLimit(h *demoHistory) error {
	h.startAt(h.today.Add(-2 * period.Day))
	h.signUp()
	if state := h.read(); state != nil && !state.Exists() && len(h.paid) > 0 {
		h.buy(h.paid[0])
	}
	h.use(25, 40)
	h.leaveRoom(2)
	return h.err
}

// longStanding has renewed twice, and holds an add-on if one is on offer.
func longStanding(h *demoHistory) error {
	if len(h.paid) == 0 {
		return errNoStory
	}
	plan := h.paid[min(1, len(h.paid)-1)]
	h.startAt(h.today.Add(-lengthOf(plan) * 12 / 5))
	h.register()
	h.buy(plan)
	for range 2 {
		h.use(70, 30)
		h.renew(plan)
	}
	h.now = h.today
	h.buyAddon()
	h.use(84, 35, 60)
	return h.err
}

func onTrial(h *demoHistory) error {
	i := slices.IndexFunc(h.paid, func(plan catalog.Plan) bool { return plan.TrialDays > 0 })
	if h.module.Signup.Trial == "" && i < 0 {
		return errNoStory
	}
	h.startAt(h.today.Add(-period.Day / 2))
	h.signUp()
	if h.module.Signup.Trial == "" {
		h.do(func() error { return only(h.billing.StartTrial(h.ctx, h.target, demoCall, h.paid[i].Code, "")) })
	}
	h.use(10, 30)
	return h.err
}

func downgrading(h *demoHistory) error {
	plans := slices.DeleteFunc(h.catalog.PlansOf(h.module.Code), func(plan catalog.Plan) bool { return !forSale(plan) })
	if len(plans) < 2 || len(h.paid) == 0 {
		return errNoStory
	}
	top := plans[len(plans)-1]
	h.buyAgo(top, lengthOf(top)/3)
	h.use(20, 45)
	order := subscription.Order{Plan: plans[len(plans)-2].Code, When: subscription.NextPeriod}
	h.do(func() error {
		return only(h.billing.ChangePlan(h.ctx, h.target, demoCall, order, billing.PaymentOptions{}))
	})
	return h.err
}

func inGrace(h *demoHistory) error {
	if len(h.paid) == 0 || h.module.GraceDays == 0 {
		return errNoStory
	}
	h.lapse(h.paid[0], h.grace()/3)
	h.use(15, 55)
	return h.err
}

func pastDue(h *demoHistory) error {
	if _, noCards := h.billing.CardProvider(h.ctx, h.catalog); len(h.paid) == 0 || h.module.GraceDays == 0 && noCards != nil {
		return errNoStory
	}
	h.lapse(h.paid[0], h.grace()+3*period.Day)
	return h.err
}

func canceled(h *demoHistory) error {
	if len(h.paid) == 0 {
		return errNoStory
	}
	h.buyAgo(h.paid[0], lengthOf(h.paid[0])/2)
	h.use(50, 20)
	h.do(func() error { return only(h.billing.Cancel(h.ctx, h.target, demoCall)) })
	return h.err
}

func expired(h *demoHistory) error {
	if len(h.paid) == 0 {
		return errNoStory
	}
	h.startAt(h.today.Add(-40 * period.Day))
	h.register()
	h.assign(h.paid[0], 30)
	h.use(60, 50)
	return h.err
}

func pending(h *demoHistory) error {
	if len(h.paid) == 0 {
		return errNoStory
	}
	h.startAt(h.today)
	h.register()
	h.request(h.paid[0])
	return h.err
}

func granted(h *demoHistory) error {
	plans := slices.DeleteFunc(h.catalog.PlansOf(h.module.Code), func(plan catalog.Plan) bool { return !plan.IsActive() })
	if len(plans) == 0 {
		return errNoStory
	}
	h.startAt(h.today.Add(-20 * period.Day))
	h.register()
	h.assign(plans[len(plans)-1], 365)
	h.use(45, 15)
	return h.err
}
