package subscription

import (
	"encoding/json"
	"maps"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// CheckConfig normalizes a config, and returns the unique value in it, if there is one.
func CheckConfig(offer catalog.Addon, config catalog.Config) (catalog.Config, UniqueValue, error) {
	config, faults := offer.CheckConfig(config)
	if len(faults) > 0 {
		return nil, "", fault.InvalidFields(faults...)
	}
	for _, field := range offer.Config {
		if field.Unique {
			return config, UniqueValue(field.Code + "=" + config[field.Code]), nil
		}
	}
	return config, "", nil
}

// ValueTaken refuses a unique value that is held.
func ValueTaken(value UniqueValue) error {
	return fault.New(fault.ValueTaken, "The value %q is already held; choose another.", value)
}

// roomForConfig refuses a config, of a new add-on or in place of one's own, that could not be stored.
func (c *Change) roomForConfig(of ident.AddonID, config catalog.Config) error {
	configs := []catalog.Config{config}
	for _, a := range c.Addons {
		if a.ID != of {
			configs = append(configs, a.Config)
		}
	}
	if stored, err := json.Marshal(configs); err != nil || len(config) > 0 && len(stored) > maxConfigBytes {
		return fault.Invalid("config", "the configs of a subscription's add-ons may take %d bytes together", maxConfigBytes)
	}
	return nil
}

// configure gives an add-on its config, takes its unique value, and starts its set-up.
func (c *Change) configure(a *Addon, config catalog.Config, claim UniqueValue, event EventType) {
	if claim != a.Claim {
		c.releaseClaim(*a)
		if claim != "" {
			c.Claimed = append(c.Claimed, Claim{claim, a.ID})
		}
	}
	offer, _ := c.catalog.Addon(a.Code)
	a.Config, a.Claim, a.AwaitsSetup, a.ProvisionedAt = config, claim, offer.NeedsSetup, time.Time{}
	c.emitAddon(event, *a)
	if a.AwaitsSetup {
		c.emitAddon(AddonNeedsSetup, *a)
	}
}

// Reconfigure replaces an add-on's config; its set-up starts again.
func (c *Change) Reconfigure(id ident.AddonID, config catalog.Config, pricing PricingContext) error {
	a, err := c.findAddon(id)
	if err != nil {
		return err
	}
	offer, _ := c.catalog.Addon(a.Code)
	config, claim, err := CheckConfig(offer, config)
	switch {
	case err != nil || maps.Equal(config, a.Config):
		return err
	case claim != a.Claim && pricing.ValueTaken:
		return ValueTaken(claim)
	}
	if err := c.roomForConfig(id, config); err != nil {
		return err
	}
	c.configure(a, config, claim, AddonReconfigured)
	return nil
}

// Provision records that the host has set an add-on up.
func (c *Change) Provision(id ident.AddonID) error {
	a, err := c.findAddon(id)
	if err == nil && a.AwaitsSetup {
		a.AwaitsSetup, a.ProvisionedAt = false, c.at
		c.emitAddon(AddonProvisioned, *a)
	}
	return err
}

// UniqueValue is a config value that one add-on may hold at a time, as "field=value".
type UniqueValue string

// Claim ties a unique value to the add-on that holds it.
type Claim struct {
	Value UniqueValue
	Addon ident.AddonID
}

func (c *Change) releaseClaim(a Addon) {
	if a.Claim != "" {
		c.Released = append(c.Released, Claim{a.Claim, a.ID})
	}
}
