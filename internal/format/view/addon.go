package view

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Addon is an add-on that an account holds or held.
type Addon struct {
	ID            ident.AddonID            `json:"id"`
	Addon         catalog.AddonCode        `json:"addon"`
	Name          string                   `json:"name"`
	Module        catalog.ModuleCode       `json:"module"`
	StoreID       *ident.StoreID           `json:"store_id" doc:"The store that bought it."`
	Status        subscription.AddonStatus `json:"status" enum:"pending_setup,active,canceled,expired,merged_into_plan"`
	Origin        subscription.Origin      `json:"origin" enum:"bought,given,included,merged"`
	Quantity      int64                    `json:"quantity"`
	Config        catalog.Config           `json:"config"`
	Amount        money.Decimal            `json:"amount" doc:"What one period of the whole quantity costs the account."`
	Currency      money.Currency           `json:"currency"`
	Every         *period.Every            `json:"every" doc:"Null for a pack."`
	PaymentID     *ident.PaymentID         `json:"payment_id"`
	CreatedAt     time.Time                `json:"created_at"`
	PeriodStart   *time.Time               `json:"period_start"`
	EndsAt        *time.Time               `json:"ends_at" doc:"Unless it is renewed. Null while the plan includes it."`
	Renews        bool                     `json:"renews"`
	ProvisionedAt *time.Time               `json:"provisioned_at"`
	CanceledAt    *time.Time               `json:"canceled_at"`
}

// AddonOf presents one of a subscription's add-ons.
func AddonOf(s *ledger.State, a subscription.Addon, language catalog.Language) Addon {
	offer, _ := s.Catalog().Addon(a.Code)
	paidUnits := a.Quantity
	if a.Origin != subscription.Bought {
		paidUnits = 0
	}
	return Addon{
		ID: a.ID, Addon: a.Code, Name: offer.Name.In(language), Module: a.Module, StoreID: OrNull(a.Store), Status: a.Status(), Origin: a.Origin,
		Quantity: a.Quantity, Config: configOf(a), Amount: a.Price.Amount.In(s.Currency).Times(paidUnits).Decimal(), Currency: s.Currency,
		Every: OrNull(a.Price.Every), PaymentID: OrNull(a.Payment), CreatedAt: a.CreatedAt, PeriodStart: Time(a.Start), EndsAt: Time(s.EndOf(a)),
		Renews: s.Renews(s.Catalog(), a), ProvisionedAt: Time(a.ProvisionedAt), CanceledAt: Time(a.CanceledAt),
	}
}

func configOf(a subscription.Addon) catalog.Config {
	config := catalog.Config{}
	maps.Copy(config, a.Config)
	return config
}

// AddonsOf presents a page of a subscription's add-ons.
func AddonsOf(s *ledger.State, addons paging.Page[subscription.Addon], language catalog.Language) List[Addon] {
	return ListOf(addons, func(a subscription.Addon) Addon { return AddonOf(s, a, language) })
}

// HeldAddonsOf presents the add-ons that are in force.
func HeldAddonsOf(s *ledger.State, language catalog.Language) []Addon {
	return AddonsOf(s, paging.Page[subscription.Addon]{Items: slices.DeleteFunc(slices.Clone(s.Addons), subscription.Addon.Lapsed)}, language).Items
}

// AddonOffer is an add-on of the catalog as it stands to one account.
type AddonOffer struct {
	Code         catalog.AddonCode                     `json:"code"`
	Module       catalog.ModuleCode                    `json:"module"`
	Name         string                                `json:"name"`
	Description  *string                               `json:"description"`
	Category     *string                               `json:"category"`
	Amount       money.Decimal                         `json:"amount"`
	Currency     money.Currency                        `json:"currency"`
	Every        *period.Every                         `json:"every" doc:"Null for a pack."`
	Grants       map[catalog.FeatureCode]catalog.Value `json:"grants"`
	Config       []ConfigField                         `json:"config"`
	NeedsSetup   bool                                  `json:"needs_setup"`
	Availability subscription.Availability             `json:"availability" enum:"available,included,not_needed,not_offered"`
	Unclaimed    int64                                 `json:"unclaimed" doc:"Included units that a purchase would claim at no cost."`
}

// ConfigField is one thing that the buyer of an add-on fills in.
type ConfigField struct {
	Code   string             `json:"code"`
	Name   string             `json:"name"`
	Type   catalog.ConfigType `json:"type" enum:"hostname,email,text"`
	Unique bool               `json:"unique"`
}

// AddonOffersOf presents a module's add-ons, leaving out the retired ones that the plan does not include.
func AddonOffersOf(s *ledger.State, language catalog.Language) []AddonOffer {
	cat, offers := s.Catalog(), []AddonOffer{}
	for _, a := range cat.AddonsOf(s.Module) {
		v := AddonOffer{
			Code: a.Code, Module: a.Module, Name: a.Name.In(language), Description: OrNull(a.Description.In(language)), Category: OrNull(a.Category),
			Amount: cat.Money(a.Amount).Decimal(), Currency: cat.Currency, Every: OrNull(a.Every), Grants: map[catalog.FeatureCode]catalog.Value{},
			Config: Each(a.Config, func(f catalog.ConfigField) ConfigField {
				return ConfigField{f.Code, cmp.Or(f.Name.In(language), f.Code), cmp.Or(f.Type, catalog.PlainText), f.Unique}
			}),
			NeedsSetup: a.NeedsSetup, Availability: s.AvailabilityOf(cat, a), Unclaimed: s.Unclaimed(cat, a),
		}
		if maps.Copy(v.Grants, a.Grants); a.IsActive() || v.Availability == subscription.InThePlan {
			offers = append(offers, v)
		}
	}
	return offers
}
