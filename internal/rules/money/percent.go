package money

import (
	"fmt"
	"strings"
)

// Percent is a rate in ten-thousandths of a percent, which holds rates such as 8.875 exactly.
type Percent int64

const percentDigits = 4

// Whole is 100 percent.
const Whole Percent = 100_0000

// ParsePercent reads a rate from 0 to 100.
func ParsePercent(d Decimal) (Percent, error) {
	n, err := parseScaled(string(d), percentDigits)
	if err != nil || n < 0 || Percent(n) > Whole {
		return 0, fmt.Errorf("%.40q is not a percentage: write 0 to 100 with at most %d decimals, such as \"17\" or \"8.875\"", d, percentDigits)
	}
	return Percent(n), nil
}

// Of returns that share of m, rounded half up.
func (p Percent) Of(m Money) Money { return m.Share(int64(p), int64(Whole)) }

// String has no trailing zeros and no percent sign.
func (p Percent) String() string {
	return strings.TrimSuffix(strings.TrimRight(formatScaled(int64(p), percentDigits), "0"), ".")
}

// MarshalText writes String.
func (p Percent) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads String.
func (p *Percent) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePercent(Decimal(text))
	return err
}
