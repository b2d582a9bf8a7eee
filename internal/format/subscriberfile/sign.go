package subscriberfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	cldr "github.com/bojanz/currency"
	iso "golang.org/x/text/currency"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

var errCurrency = errors.New("is not in the catalog's currency")

// signs are the ways of writing one currency, the longest first: USD, US$ and $.
type signs []string

func signsOf(c money.Currency) signs {
	all := signs{string(c)}
	for _, locale := range []string{"en", "en-CA", "ar"} {
		sign, _ := cldr.GetSymbol(string(c), cldr.NewLocale(locale))
		all = append(all, normalize(sign), strings.TrimSuffix(normalize(sign), "."))
	}
	if unit, err := iso.ParseISO(string(c)); err == nil {
		all = append(all, normalize(fmt.Sprint(iso.NarrowSymbol(unit))))
	}
	slices.SortFunc(all, func(a, b string) int { return len(b) - len(a) })
	return all
}

// cut drops the signs from either end of a text, and leaves any other.
func (s signs) cut(text string) string {
	text = strings.TrimSpace(normalize(text))
	for _, sign := range s {
		if n := len(sign); len(text) >= n && strings.EqualFold(text[:n], sign) {
			text = strings.TrimSpace(text[n:])
		} else if len(text) >= n && strings.EqualFold(text[len(text)-n:], sign) {
			text = strings.TrimSpace(text[:len(text)-n])
		}
	}
	return text
}

// foreign reports whether a text has the sign or the code of another currency.
func (s signs) foreign(text string) bool {
	rest := s.cut(text)
	isSign := func(r rune) bool { return unicode.Is(unicode.Sc, r) }
	return strings.ContainsFunc(rest, isSign) || money.Currency(strings.ToUpper(strings.Trim(rest, "0123456789.,' "))).Valid()
}

var signed = regexp.MustCompile(`^(?:\p{Sc}|([A-Z]{3})) ?\d[\d.,' ]*$|^\d[\d.,' ]*(?:\p{Sc}|([A-Z]{3}))$`)

// isSum reports whether a cell is a figure with a currency's sign or code.
func isSum(cell string) bool {
	m := signed.FindStringSubmatch(normalize(cell))
	return m != nil && (m[1]+m[2] == "" || money.Currency(m[1]+m[2]).Valid())
}
