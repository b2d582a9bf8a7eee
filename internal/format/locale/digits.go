package locale

import "strings"

// LatinDigits turns Arabic and Persian digits into 0 to 9, and the Arabic decimal mark into a point.
// It leaves the Arabic thousands mark, ٬, which unlike a comma can mean nothing else.
func LatinDigits(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= '٠' && r <= '٩':
			return '0' + r - '٠'
		case r >= '۰' && r <= '۹':
			return '0' + r - '۰'
		case r == '٫':
			return '.'
		}
		return r
	}, text)
}
