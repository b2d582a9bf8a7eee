package search

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// errIdle is the answer of a command that has nothing to act on.
var errIdle = errors.New("there is nothing to do")

// command is one step, written as a verb, its subject, and options: "buy plus price=yearly coupon=HALF".
type command struct {
	text, name, subject string
	verb

	price  catalog.PriceCode
	coupon catalog.CouponCode
	amount money.Decimal
	// n is a number of days or of units.
	n int
	// later is a change for the next period; unpaid leaves its page open; half and end are of a refund;
	// saved charges the saved card.
	later, waived, unpaid, half, end, saved bool
	// until is where a move of the clock goes, which depends on the state.
	until time.Time
}

type verb struct {
	by accountant.Party
	do func(*stack, command) error
	// aside marks a verb that leaves the subscription unread.
	aside bool
}

var verbs = map[string]verb{
	"trial":        {by: accountant.Store, do: startTrial},
	"buy":          {by: accountant.Store, do: buy},
	"change":       {by: accountant.Store, do: change},
	"withdraw":     {by: accountant.Store, do: withdraw},
	"cancel":       {by: accountant.Store, do: cancel},
	"reactivate":   {by: accountant.Store, do: reactivate},
	"save-card":    {by: accountant.Store, do: saveCard},
	"pay":          {by: accountant.Store, do: payOpenPage},
	"addon":        {by: accountant.Store, do: buyAddon},
	"renew-addon":  {by: accountant.Store, do: renewAddon},
	"cancel-addon": {by: accountant.Store, do: cancelAddon},
	"use":          {by: accountant.Store, do: use},
	"rename":       {by: accountant.Store, do: rename, aside: true},

	"assign":       {by: accountant.Admin, do: assign},
	"move":         {by: accountant.Admin, do: change},
	"extend":       {by: accountant.Admin, do: extend},
	"revoke":       {by: accountant.Admin, do: revoke},
	"give-addon":   {by: accountant.Admin, do: giveAddon},
	"remove-addon": {by: accountant.Admin, do: removeAddon},
	"refund":       {by: accountant.Admin, do: refund},
	"tax":          {by: accountant.Admin, do: setTaxStatus},

	"reprice":    {do: reprice, aside: true},
	"migrate":    {do: migrate, aside: true},
	"retire":     {do: retire, aside: true},
	"grace":      {do: setGrace, aside: true},
	"switch-off": {do: switchOff, aside: true},
	"monthly":    {do: resetMonthly, aside: true},
	"tax-rate":   {do: setTaxRate, aside: true},

	"remove-card":  {by: accountant.Store, do: removeCard},
	"win-dispute":  {do: winDispute},
	"cards":        {do: setCards, aside: true},
	"conclude":     {do: concludeCharge},
	"chargeback":   {do: chargeBack},
	"slow-refunds": {do: slowDownRefunds, aside: true},
	"end-refund":   {do: endRefund},

	"wait":  {do: func(s *stack, c command) error { return s.wait(c.until) }},
	"sleep": {do: func(s *stack, c command) error { s.now = c.until; return nil }, aside: true},
	"sweep": {do: func(s *stack, _ command) error { return s.sweep() }},
}

// parse reads commands that are set apart by semicolons.
func parse(script string) (commands []command, _ error) {
	for text := range strings.SplitSeq(script, ";") {
		words := strings.Fields(text)
		if len(words) == 0 {
			continue
		}
		c := command{text: strings.Join(words, " "), name: words[0], verb: verbs[words[0]]}
		if c.do == nil {
			return nil, fmt.Errorf("%q: there is no verb %q", c.text, c.name)
		}
		for i, word := range words[1:] {
			if i == 0 {
				c.subject = word
			} else if err := c.setOption(word); err != nil {
				return nil, fmt.Errorf("%q: %w", c.text, err)
			}
		}
		commands = append(commands, c)
	}
	return commands, nil
}

func (c *command) setOption(word string) (err error) {
	switches := map[string]*bool{"later": &c.later, "waived": &c.waived, "unpaid": &c.unpaid, "half": &c.half, "end": &c.end, "saved": &c.saved}
	switch name, value, _ := strings.Cut(word, "="); {
	case switches[word] != nil:
		*switches[word] = true
	case name == "price":
		c.price = catalog.PriceCode(value)
	case name == "coupon":
		c.coupon = catalog.CouponCode(value)
	case name == "amount":
		c.amount = money.Decimal(value)
	case name == "days" || name == "units":
		c.n, err = strconv.Atoi(value)
	default:
		err = fmt.Errorf("there is no option %q", word)
	}
	return err
}

func (c command) movesClock() bool { return c.name == "wait" || c.name == "sleep" }

func (c command) buysPlan() bool {
	return (c.name == "buy" || c.name == "change") && !c.later && !c.unpaid
}

func (c command) order() accountant.Order {
	order := accountant.Order{By: c.by, Plan: catalog.PlanCode(c.subject), Coupon: c.coupon, Amount: c.amount, Waive: c.waived}
	if c.by == accountant.Admin {
		order.Days = c.n
	}
	return order
}
