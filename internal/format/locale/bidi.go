package locale

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/bidi"
)

const (
	leftToRightMark = "\u200e"
	rightToLeftMark = "\u200f"
	openIsolate     = "\u2068"
	closeIsolate    = "\u2069"
)

// Isolate makes a user's text one line that cannot reorder the words around it, in a page or in
// plain text. Left-to-right text in English needs no marks and gets none.
func (l *Localizer) Isolate(text string) string {
	var clean strings.Builder
	open := 0
	for _, r := range text {
		switch class(r) {
		case bidi.LRE, bidi.RLE, bidi.LRO, bidi.RLO, bidi.PDF:
			continue
		case bidi.LRI, bidi.RLI, bidi.FSI:
			open++
		case bidi.PDI:
			if open == 0 {
				continue
			}
			open--
		default:
			if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) { // a new paragraph would end the isolate
				r = ' '
			}
		}
		clean.WriteRune(r)
	}
	text = clean.String() + strings.Repeat(closeIsolate, open)
	if text == "" || l.lang != Arabic && !rightToLeft(text) {
		return text
	}
	return openIsolate + text + closeIsolate
}

func rightToLeft(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool {
		c := class(r)
		return c == bidi.R || c == bidi.AL || c == bidi.AN
	})
}

func class(r rune) bidi.Class {
	properties, _ := bidi.LookupRune(r)
	return properties.Class()
}
