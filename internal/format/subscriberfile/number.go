package subscriberfile

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// normalize turns Arabic, Persian and full-width digits and signs into Western ones, and any space into an ordinary one.
func normalize(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= '！' && r <= '～': // the full-width forms of ASCII
			return '!' + r - '！'
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, locale.LatinDigits(text))
}

var (
	ungrouped = regexp.MustCompile(`^(\d+)(?:[.,](\d+))?$`)
	grouped   = regexp.MustCompile(`^([1-9]\d{0,2}(?:[ '’٬]\d{3})+)(?:[.,](\d+))?$|^([1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.(\d+))?$|^([1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d+))?$`)
	exponent  = regexp.MustCompile(`^(\d)[.,](\d+)[eE]\+?(\d{1,2})$`)
	twoWays   = regexp.MustCompile(`^[1-9]\d{0,2}([.,])\d{3}$`)
)

// decimal returns a figure as digits with an optional point. With a currency, it may carry that one's sign.
//
// 1,234 has two readings. Spreadsheets separate cells by semicolons where the comma is the decimal
// mark, so the mark that the file does not use for decimals groups thousands; the other is refused.
func (r *reader) decimal(cell string, currency money.Currency) (string, error) {
	text, threeDecimals := normalize(cell), false
	if currency != "" {
		if r.signs.foreign(text) {
			return "", fmt.Errorf("%.70q %w, %s", cell, errCurrency, currency)
		}
		text, threeDecimals = r.signs.cut(text), currency.Digits() == 3
	}
	if e := exponent.FindStringSubmatch(text); e != nil {
		if shift := number(e[3]); shift <= len(e[2]) {
			return strings.TrimSuffix(e[1]+e[2][:shift]+"."+e[2][shift:], "."), nil
		}
		return "", fmt.Errorf("a spreadsheet has rounded this figure to %s; format the column as a plain number, and export it again", cell)
	}
	parts := ungrouped.FindStringSubmatch(text)
	if mark := twoWays.FindStringSubmatch(text); mark != nil {
		switch isDecimalMark := (mark[1] == ",") == (r.separator == ';'); {
		case isDecimalMark != threeDecimals:
			return "", fmt.Errorf("%q can be read with thousands or with decimals; write it with no thousands separator", cell)
		case !threeDecimals:
			parts = nil
		}
	}
	if parts == nil {
		if parts = grouped.FindStringSubmatch(text); parts == nil {
			return "", fmt.Errorf("%.70q is not a number of zero or more", cell)
		}
		parts = []string{text, spelling.Squeeze(parts[1] + parts[3] + parts[5]), parts[2] + parts[4] + parts[6]}
	}
	return strings.TrimSuffix(parts[1]+"."+parts[2], "."), nil
}
