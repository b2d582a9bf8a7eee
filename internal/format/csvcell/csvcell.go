// Package csvcell keeps users' text from running as a formula when a CSV file is opened in a spreadsheet.
package csvcell

import "regexp"

// A cell starts where the text does, and after a semicolon where that is the spreadsheet's separator.
// Apostrophes already before a formula count as part of it, so that Restore is exact.
const (
	cellStart = `(^|;)`
	formula   = `('*[\p{Z}\p{Cf}"]*[-=+@－＝＋＠\t\r\n])`
)

var (
	live        = regexp.MustCompile(cellStart + formula)
	neutralized = regexp.MustCompile(cellStart + `'` + formula)
)

// Neutralize puts an apostrophe before whatever a spreadsheet could take for a formula, and leaves
// other text alone. It is not for figures: a negative one would become text.
func Neutralize(text string) string { return live.ReplaceAllString(text, "$1'$2") }

// Restore undoes Neutralize, so that an export can be imported.
func Restore(cell string) string { return neutralized.ReplaceAllString(cell, "$1$2") }
