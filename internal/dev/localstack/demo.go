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
	story    func(*past) error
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
	p := s.newPast(ctx, cat)
	for _, store := range demoStores {
		for _, module := range cat.Modules {
			p.begin(module, directory.Registration{
				Store: store.id, Merchant: store.merchant,
				Contact: account.Contact{Name: store.name, Email: string(store.id) + "@example.com", Language: store.language},
			})
			if err = store.story(p); !errors.Is(err, errNoStory) {
				break
			}
		}
		if err != nil && !errors.Is(err, errNoStory) {
			s.options.Log.WarnContext(ctx, "a demo store is incomplete", "store", store.id, "error", err)
		}
	}
	return p.arrive()
}

func nearLimit(p *past) error {
	p.startAt(p.today.Add(-2 * period.Day))
	p.signUp()
	if state := p.read(); state != nil && !state.Exists() && len(p.paid) > 0 {
		p.buy(p.paid[0])
	}
	p.use(25, 40)
	p.leaveRoom(2)
	return p.err
}

// longStanding has renewed twice, and holds an add-on if one is on offer.
func longStanding(p *past) error {
	if len(p.paid) == 0 {
		return errNoStory
	}
	plan := p.paid[min(1, len(p.paid)-1)]
	p.startAt(p.today.Add(-lengthOf(plan) * 12 / 5))
	p.register()
	p.buy(plan)
	for range 2 {
		p.use(70, 30)
		p.renew(plan)
	}
	p.now = p.today
	p.buyAddon()
	p.use(84, 35, 60)
	return p.err
}

func onTrial(p *past) error {
	i := slices.IndexFunc(p.paid, func(plan catalog.Plan) bool { return plan.TrialDays > 0 })
	if p.module.Signup.Trial == "" && i < 0 {
		return errNoStory
	}
	p.startAt(p.today.Add(-period.Day / 2))
	p.signUp()
	if p.module.Signup.Trial == "" {
		p.do(func() error { return only(p.billing.StartTrial(p.ctx, p.target, demoCall, p.paid[i].Code, "")) })
	}
	p.use(10, 30)
	return p.err
}

func downgrading(p *past) error {
	plans := slices.DeleteFunc(p.catalog.PlansOf(p.module.Code), func(plan catalog.Plan) bool { return !forSale(plan) })
	if len(plans) < 2 || len(p.paid) == 0 {
		return errNoStory
	}
	top := plans[len(plans)-1]
	p.buyAgo(top, lengthOf(top)/3)
	p.use(20, 45)
	order := subscription.Order{Plan: plans[len(plans)-2].Code, When: subscription.NextPeriod}
	p.do(func() error { return only(p.billing.ChangePlan(p.ctx, p.target, demoCall, order, "")) })
	return p.err
}

func inGrace(p *past) error {
	if len(p.paid) == 0 || p.module.GraceDays == 0 {
		return errNoStory
	}
	p.lapse(p.paid[0], p.grace()/3)
	p.use(15, 55)
	return p.err
}

func pastDue(p *past) error {
	if _, noCards := p.billing.CardProvider(p.ctx, p.catalog); len(p.paid) == 0 || p.module.GraceDays == 0 && noCards != nil {
		return errNoStory
	}
	p.lapse(p.paid[0], p.grace()+3*period.Day)
	return p.err
}

func canceled(p *past) error {
	if len(p.paid) == 0 {
		return errNoStory
	}
	p.buyAgo(p.paid[0], lengthOf(p.paid[0])/2)
	p.use(50, 20)
	p.do(func() error { return only(p.billing.Cancel(p.ctx, p.target, demoCall)) })
	return p.err
}

func expired(p *past) error {
	if len(p.paid) == 0 {
		return errNoStory
	}
	p.startAt(p.today.Add(-40 * period.Day))
	p.register()
	p.assign(p.paid[0], 30)
	p.use(60, 50)
	return p.err
}

func pending(p *past) error {
	if len(p.paid) == 0 {
		return errNoStory
	}
	p.startAt(p.today)
	p.register()
	p.request(p.paid[0])
	return p.err
}

func granted(p *past) error {
	plans := slices.DeleteFunc(p.catalog.PlansOf(p.module.Code), func(plan catalog.Plan) bool { return !plan.IsActive() })
	if len(plans) == 0 {
		return errNoStory
	}
	p.startAt(p.today.Add(-20 * period.Day))
	p.register()
	p.assign(plans[len(plans)-1], 365)
	p.use(45, 15)
	return p.err
}
