package stripe

import (
	"fmt"
	"slices"
	"strings"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Stripe counts all other currencies in hundredths, even those that have none, such as ISK and UGX.
var (
	zeroDecimal  = []money.Currency{"BIF", "CLP", "DJF", "GNF", "JPY", "KMF", "KRW", "MGA", "PYG", "RWF", "VND", "VUV", "XAF", "XOF", "XPF"}
	threeDecimal = []money.Currency{"BHD", "JOD", "KWD", "OMR", "TND"}
)

var minimums = map[money.Currency]money.Decimal{
	"AED": "2", "ARS": "0.50", "AUD": "0.50", "BRL": "0.50", "CAD": "0.50", "CHF": "0.50", "COP": "0.50", "CZK": "15", "DKK": "2.50", "EUR": "0.50",
	"GBP": "0.30", "HKD": "4", "HUF": "175", "IDR": "0.50", "ILS": "0.50", "INR": "0.50", "JPY": "50", "KRW": "50", "MXN": "10", "MYR": "2", "NOK": "3",
	"NZD": "0.50", "PHP": "0.50", "PLN": "2", "RON": "2", "RUB": "0.50", "SEK": "3", "SGD": "0.50", "THB": "10", "USD": "0.50", "ZAR": "0.50",
}

// Limits implements payment.Gateway, for an account that settles in that currency. Stripe takes no
// thousandths, even where it counts in them.
func (g *Gateway) Limits(currency money.Currency) (limits payment.Limits) {
	if least, err := money.Parse(minimums[currency], currency); err == nil {
		limits.Minimum = least
	}
	if step, _ := rescale(1, min(decimals(currency), 2), currency.Digits()); step > 1 {
		limits.Step = money.FromMinor(step, currency)
	}
	return limits
}

func decimals(currency money.Currency) int {
	switch {
	case slices.Contains(zeroDecimal, currency):
		return 0
	case slices.Contains(threeDecimal, currency):
		return 3
	default:
		return 2
	}
}

// rescale changes how many decimals a figure counts, unless that would round it.
func rescale(figure int64, from, to int) (_ int64, exact bool) {
	for ; from < to; from++ {
		figure *= 10
	}
	for ; from > to; from-- {
		if figure%10 != 0 {
			return 0, false
		}
		figure /= 10
	}
	return figure, true
}

// toUnits refuses to round, since the amount taken must equal the amount quoted.
func toUnits(amount money.Money) (int64, error) {
	places := decimals(amount.Currency())
	units, exact := rescale(amount.Minor(), amount.Currency().Digits(), places)
	if !exact || places == 3 && units%10 != 0 {
		return 0, fmt.Errorf("%s has more decimals than Stripe takes", amount)
	}
	return units, nil
}

func fromUnits(units int64, code sdk.Currency) (money.Money, error) {
	const beyondAnyPayment = 1e14
	currency := money.Currency(strings.ToUpper(string(code)))
	minor, exact := rescale(units, decimals(currency), currency.Digits())
	if !currency.Valid() || !exact || units <= 0 || units >= beyondAnyPayment {
		return money.Money{}, remote.BadReply("an amount or its currency cannot be read")
	}
	return money.FromMinor(minor, currency), nil
}

func currencyOf(amount money.Money) *string { return new(strings.ToLower(string(amount.Currency()))) }
