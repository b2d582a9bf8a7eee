package money_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

func eur(cents int64) money.Money { return money.FromMinor(cents, "EUR") }

func TestParseUsesEverydayDigits(t *testing.T) {
	for _, tt := range []struct {
		amount   money.Decimal
		currency money.Currency
		minor    int64
		printed  string
	}{
		{"99", "EUR", 9900, "99.00 EUR"},
		{"0.1", "USD", 10, "0.10 USD"},
		{"-0.05", "USD", -5, "-0.05 USD"},
		{"25000", "IQD", 25000, "25000 IQD"},
		{"25000.000", "IQD", 25000, "25000 IQD"},
		{"500", "JPY", 500, "500 JPY"},
		{"1.25", "KWD", 1250, "1.250 KWD"},
		{"999999999999.99", "USD", 99999999999999, "999999999999.99 USD"},
	} {
		m, err := money.Parse(tt.amount, tt.currency)
		if err != nil || m.Minor() != tt.minor || m.String() != tt.printed {
			t.Errorf("%s %s: got %s (%d), %v", tt.amount, tt.currency, m, m.Minor(), err)
		}
	}
}

func TestParseNeverRoundsOrGuesses(t *testing.T) {
	for _, amount := range []money.Decimal{"", "-", ".5", "5.", "1.005", "1,000", "1e3", "+1", " 1", "--1", "1.2.3", "1x1", "١٢", "1000000000000"} {
		if m, err := money.Parse(amount, "USD"); err == nil {
			t.Errorf("%q was read as %s", amount, m)
		}
	}
	for _, currency := range []money.Currency{"IQD", "", "usd", "ZZZ"} {
		if m, err := money.Parse("0.5", currency); err == nil {
			t.Errorf("0.5 %s was read as %s", currency, m)
		}
	}
}

func TestShareRoundsOnceHalfAwayFromZero(t *testing.T) {
	for _, tt := range []struct{ cents, part, whole, want int64 }{
		{1000, 881_112, 2_419_200, 364},
		{1, 1, 2, 1},
		{5, 1, 2, 3},
		{-5, 1, 2, -3},
		{-1, 1, 3, 0},
		{100, 1, 0, 0},
		{99999999999999, 315_360_000, 315_360_000, 99999999999999},
	} {
		if got := eur(tt.cents).Share(tt.part, tt.whole); got != eur(tt.want) {
			t.Errorf("%d/%d of %d: got %s, want %d", tt.part, tt.whole, tt.cents, got, tt.want)
		}
	}
}

func TestZeroValueTakesAnyCurrency(t *testing.T) {
	var zero money.Money
	if got := zero.Add(eur(250)).Times(3).Sub(eur(50)); got != eur(700) {
		t.Errorf("got %s", got)
	}
	if got := money.Min(zero, eur(1)).String(); got != "0.00 EUR" {
		t.Errorf("got %s", got)
	}
	if !zero.Equal(eur(0)) || eur(1).Equal(money.FromMinor(1, "USD")) {
		t.Error("Equal must heed the currency of all but zero")
	}
}

func TestMixingCurrenciesPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("euros were added to dollars")
		}
	}()
	eur(1).Add(money.FromMinor(1, "USD"))
}

func TestStoredFormReadsBack(t *testing.T) {
	for _, want := range []money.Money{{}, eur(0), eur(-1999), money.FromMinor(60000, "IQD")} {
		text, _ := want.MarshalText()
		if got := eur(1); got.UnmarshalText(text) != nil || got != want {
			t.Errorf("%s was read as %s", text, got)
		}
	}
}

func TestPercent(t *testing.T) {
	for rate, want := range map[money.Decimal]int64{"0": 0, "8.875": 2478, "20": 5583, "100": 27916} {
		p, err := money.ParsePercent(rate)
		if got := p.Of(eur(6833 + 6833 + 5750 + 8500)); err != nil || got != eur(want) || p.String() != string(rate) {
			t.Errorf("%s%%: printed %s, took %s, %v", rate, p, got, err)
		}
	}
	for _, rate := range []money.Decimal{"", "-1", "100.0001", "1.00001", "17%"} {
		if p, err := money.ParsePercent(rate); err == nil {
			t.Errorf("%q was read as %s", rate, p)
		}
	}
}
